"""Which triples a schema can see."""

from collections.abc import Iterable, Sequence

from ..rdf.terms import RDF, RDFS, SH, Term
from . import leaves
from .derived import Composite, stand_in
from .expressions import All, And, AtLeast, AtMost, Expression, Ref, children
from .paths import Inverse, Path, Predicate, TripleTerms, predicates, steps
from .schema import Schema, per_schema


@per_schema
def expressions_in(schema: Schema) -> Sequence[Expression]:
    """The parts of every target and rule, but for conjunctions, references and the magic rules, which add nothing."""
    rules = (rule for rule in schema.rules if not schema.magic or rule.head in schema.magic)
    pending = [*(rule.body for rule in rules), *(target.nodes for target in schema.targets)][::-1]
    found = []
    while pending:
        part = pending.pop()
        if isinstance(part, And):
            pending += part.parts[::-1]
        elif not isinstance(part, Ref):
            found.append(part)
            pending += (stand_in(part),) if isinstance(part, Composite) else children(part)[::-1]
    return found


@per_schema
def core_predicates(schema: Schema) -> frozenset[Term] | None:
    """The predicates that the rules and targets read outside queries, or None if that may be any."""
    parts = expressions_in(schema)
    if any(isinstance(part, (leaves.Closed, leaves.AllNodes)) for part in parts):
        return None
    explicit = [SH.shape] if schema.explicit.shapes else []
    return frozenset((*explicit, *(predicate for part in parts for predicate in _own_predicates(part))))


def quoted_predicates(schema: Schema) -> list[Term]:
    """The predicates whose triples some path leads to, as triple terms."""
    every_step = (step for part in expressions_in(schema) for path in paths_in(part) for step in steps(path))
    return list(dict.fromkeys(step.iri for step in every_step if isinstance(step, TripleTerms)))


def paths_in(expression: Expression) -> tuple[Path, ...]:
    """The paths that the expression itself follows from its node, without those of its subexpressions."""
    if isinstance(expression, (All, AtLeast, AtMost, leaves.UniqueLang)):
        return (expression.path,)
    if isinstance(expression, (leaves.Equals, leaves.Disjoint, leaves.Ordered)):
        return expression.left, expression.right
    if isinstance(expression, leaves.SubjectsOf):
        return (Predicate(expression.predicate),)
    return (Inverse(Predicate(expression.predicate)),) if isinstance(expression, leaves.ObjectsOf) else ()


def _own_predicates(expression: Expression) -> Iterable[Term]:
    if isinstance(expression, leaves.InstanceOf):
        return RDF.type, RDFS.subClassOf
    return (predicate for path in paths_in(expression) for predicate in predicates(path))
