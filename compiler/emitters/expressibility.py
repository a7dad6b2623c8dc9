"""Decides what can be written as SHACL, SPARQL or abstract syntax, and refuses the rest by name.

Terms must mean the same in another file, paths must have a syntax, and queries must be ones that a front end accepts.
"""

import re
from dataclasses import replace
from typing import assert_never

from ..compilation import Compilation
from ..passes.modularize import modularize
from ..rdf.prefixes import WELL_KNOWN, Abbreviator, Prefixes
from ..rdf.terms import SH, XSD, Namespace, Term, blank_nodes_in
from ..shapes.expressions import TOP, subexpressions
from ..shapes.leaves import Derivation, Leaf, Selected, Sparql
from ..shapes.parts import AnyQuery, derivations
from ..shapes.paths import (
    Alternative,
    Computed,
    Inverse,
    NegatedSet,
    OneOrMore,
    Path,
    Predicate,
    Sequence,
    TripleTerms,
    ZeroOrMore,
    ZeroOrOne,
)
from ..shapes.printer import describe
from ..shapes.schema import Rule
from ..sparql.extensions import INTERNAL
from ..sparql.wellformed import tolerated_mistakes
from ..support.errors import Diagnostics, ShaclcError

MAGIC = Namespace("urn:magicshapes:magic#")

COMPUTED = "it has values or shapes that a node expression computes"

_NO_STEP = Predicate(MAGIC["no-step"])
_BARE_LITERAL = re.compile(rf'"(0|-?[1-9][0-9]*)"\^\^{XSD.integer}|"(true|false)"\^\^{XSD.boolean}')


class Inexpressible(Exception):
    """Raised for something that the output language cannot say exactly. The caller adds the shape that it is in."""

    def refusal(self, language: str, label: str) -> ShaclcError:
        """Make the error to show to the user, which names the language and the shape."""
        return ShaclcError(f"{language} cannot hold {label}: {self}; `shaclc validate` and --emit asp can")


def untranslated(leaf: Leaf) -> Inexpressible:
    """Return the error for a leaf that an emitter has no case for."""
    return Inexpressible(f"the test {describe(leaf)} has no translation")


class Abbreviations(Abbreviator):
    """Writes terms as Turtle and SPARQL do, with bare integers and booleans."""

    def __init__(self, prefixes: Prefixes) -> None:
        super().__init__(Prefixes({**WELL_KNOWN, "magic": MAGIC.base, **prefixes.writable()}))

    def __call__(self, term: Term) -> str:
        bare = _BARE_LITERAL.fullmatch(term)
        return (bare[1] or bare[2]) if bare else super().__call__(term)


def portable(node: Term) -> Term:
    """Return the node, or refuse it if it holds a blank node, which no other file can refer to."""
    if any(blank_nodes_in(node)):
        raise Inexpressible("it names a blank node of the data, which no other file can refer to")
    return node


def writable_path(path: Path) -> Path:
    """Rewrite the path without empty sequences and alternatives, by way of a predicate that no data uses."""
    match path:
        case Predicate() | NegatedSet():
            return path
        case TripleTerms():
            raise Inexpressible("no path leads to a triple term, as sh:reifierShape and sh:reificationRequired need")
        case Computed():
            raise Inexpressible(COMPUTED)
        case Sequence(()):
            return ZeroOrOne(_NO_STEP)
        case Alternative(()):
            return _NO_STEP
        case Sequence(parts) | Alternative(parts):
            return type(path)(tuple(map(writable_path, parts)))
        case Inverse(inner) | ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner):
            return type(path)(writable_path(inner))
        case _:
            assert_never(path)


def refuse_unreadable(test: AnyQuery) -> None:
    """Raise `Inexpressible` if a front end would not read the query back with the same meaning.

    That is so if it tests a shape, or if it was made from an sh:expression and breaks a rule of SHACL-SPARQL.
    """
    if isinstance(test, Derivation):
        raise Inexpressible(COMPUTED)
    if is_internal(test):
        raise Inexpressible("it has a node expression of SHACL 1.2 that no standard query says")
    if any(function.picks_filter for function in test.functions):
        raise Inexpressible("a query calls tosh:hasShape, whose shapes the rewriting changes")
    if any(function.filter for function in test.functions):
        raise Inexpressible("an sh:expression has an sh:filterShape, which no query can call")
    if isinstance(test, Sparql) and test.is_generated and (causes := tolerated_mistakes(test.query, ("this", "value"))):
        raise Inexpressible(f"the query for an sh:expression {causes[0]}")


def is_internal(test: Sparql | Selected) -> bool:
    """Return whether the query was made from a node expression, and has parts that only `shaclc` runs."""
    texts = (test.query, *(function.query for function in test.functions))
    is_generated = isinstance(test, Sparql) and test.is_generated
    return any(INTERNAL.base in text for text in texts) or (is_generated and " MINUS {" in test.query)


def refuse_computed_steps(compilation: Compilation, language: str) -> None:
    """Raise an error if a target depends on sh:values, sh:defaultValue or a computed sh:nodeByExpression."""
    for query in derivations(compilation.schema):
        raise Inexpressible("a node expression computes it").refusal(f"--emit {language}", query.about)


def without_unused_expressions(compilation: Compilation, diagnostics: Diagnostics) -> Compilation:
    """Leave out each sh:expression that would not read back and that no verdict depends on, as magic sets would."""
    source = compilation.source
    constraints = (constraint for shape in source.shapes.values() for constraint in shape.constraints or ())
    expressions = {each.rule for each in constraints if each.component == SH.ExpressionConstraintComponent}
    if compilation.magic or not expressions:
        return compilation
    marked = compilation.after("dangerous")
    unused = expressions - marked.dangerous - {rule.head for rule in modularize(marked).rules}

    def readable(rule: Rule) -> Rule:
        for part in subexpressions(rule.body):
            if isinstance(part, Sparql):
                try:
                    refuse_unreadable(part)
                except Inexpressible as cause:
                    diagnostics.warn(f"an sh:expression of {part.label} is left out: {cause}", part.at)
                    return replace(rule, body=TOP)
        return rule

    rules = tuple(readable(rule) if rule.head in unused else rule for rule in source.rules)
    return replace(compilation, source=replace(source, rules=rules))
