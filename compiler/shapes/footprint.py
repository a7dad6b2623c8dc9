"""Which triples a schema can see."""

from collections.abc import Iterator

from ..rdf.terms import RDF, RDFS, Term
from . import leaves
from .expressions import All, And, AtLeast, AtMost, Expression, Ref, subexpressions
from .paths import predicates
from .schema import Schema


def expressions_in(schema: Schema) -> Iterator[Expression]:
    """Every part of every target and rule, except the magic shapes' rules, which only repeat those."""
    rules = (rule for rule in schema.rules if not schema.magic or rule.head in schema.magic)
    return subexpressions(*(rule.body for rule in rules), *(target.nodes for target in schema.targets))


def predicates_read(schema: Schema) -> frozenset[Term] | None:
    """The predicates that the rules and targets read, or None if that may be any."""
    parts = [part for part in expressions_in(schema) if not isinstance(part, (Ref, And))]
    if any(isinstance(part, (leaves.Closed, leaves.Sparql, leaves.Selected)) for part in parts):
        return None
    return frozenset(predicate for part in parts for predicate in _own_predicates(part))


def _own_predicates(expression: Expression) -> Iterator[Term]:
    match expression:
        case AtLeast(path=path) | AtMost(path=path) | All(path=path) | leaves.UniqueLang(path):
            yield from predicates(path)
        case leaves.Equals(left, right) | leaves.Disjoint(left, right) | leaves.Ordered(left, _, right):
            yield from predicates(left)
            yield from predicates(right)
        case leaves.SubjectsOf(predicate) | leaves.ObjectsOf(predicate):
            yield predicate
        case leaves.InstanceOf():
            yield from (RDF.type, RDFS.subClassOf)
