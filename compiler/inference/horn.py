"""Rules whose head and body are triple patterns."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from ..rdf.terms import Term, Triple, is_literal
from ..sparql.algebra import Variable, is_variable
from ..support.records import record
from .masks import Mask

Pattern: TypeAlias = tuple[Term | Variable, Term | Variable, Term | Variable]


@record
class HornRule:
    """Literals may be subjects and blank nodes predicates, as the regimes need. Such triples are dropped at the end."""

    name: str
    head: Pattern
    body: tuple[Pattern, ...] = ()
    axioms: tuple[Triple, ...] = ()  # the ontology's triples that the rule was made from
    datatype: Term | None = None  # in place of a body: the head's subject is each literal of this datatype
    only_asserted: bool = False  # the body does not match inferred triples
    equates: bool = False  # the head is `?a owl:sameAs ?b`, and the body says the same of both
    shortcut: bool = False  # it infers axioms whose consequences follow from other axioms already


def mask_of(pattern: Pattern) -> Mask:
    _, predicate, value = pattern
    return Mask.of(None if is_variable(predicate) else predicate, None if is_variable(value) else value)


def compares_value(rule: HornRule, pattern: Pattern) -> bool:
    """Whether the body tests the pattern's object against a term that may be another spelling of its value."""
    value = pattern[2]
    if not is_variable(value):
        return is_literal(value)
    is_about_data = not rule.name.startswith("scm-")  # those join on classes and properties
    return is_about_data and value not in rule.head and variables_of(rule.body).count(value) > 1


def variables_of(patterns: Iterable[Pattern]) -> list[Variable]:
    """With repeats."""
    return [node for pattern in patterns for node in pattern if is_variable(node)]


def substituted(pattern: Pattern, values: Mapping[Variable, Term]) -> Pattern:
    subject, predicate, value = pattern
    return values.get(subject, subject), values.get(predicate, predicate), values.get(value, value)
