"""Lists the parts of a schema: its expressions, queries and paths."""

from collections.abc import Sequence
from dataclasses import fields

from ..rdf.terms import Term
from ..support.memo import memoized
from . import leaves
from .derived import definition
from .expressions import All, And, AtLeast, AtMost, Expression, Ref, children
from .paths import Inverse, Path, Predicate, TripleTerms, steps
from .schema import Schema


@memoized
def expressions_in(schema: Schema) -> Sequence[Expression]:
    """Return the parts of every target and rule, but for conjunctions, references and the magic rules."""
    rules = (rule for rule in schema.rules if not schema.magic or rule.head in schema.magic)
    pending = [*(rule.body for rule in rules), *(target.nodes for target in schema.targets)][::-1]
    found = []
    while pending:
        part = pending.pop()
        if isinstance(part, And):
            pending += part.parts[::-1]
        elif not isinstance(part, Ref):
            found.append(part)
            pending += _inner_parts(part)[::-1]
    return found


def _inner_parts(expression: Expression) -> tuple[Expression, ...]:
    """Return the operands of an expression, or the parts of a leaf that name further nodes, classes or queries."""
    if isinstance(expression, (leaves.IsList, leaves.Declaring)):
        return (definition(expression),)
    return expression.among if isinstance(expression, leaves.UniqueValues) else children(expression)


def queries_in(schema: Schema) -> list[leaves.Sparql | leaves.Selected]:
    """Return the SPARQL constraints and targets."""
    return [part for part in expressions_in(schema) if isinstance(part, leaves.Sparql | leaves.Selected)]


def quoted_predicates(schema: Schema) -> list[Term]:
    """Return the predicates whose triples some path leads to, as triple terms."""
    every_step = (step for part in expressions_in(schema) for path in paths_in(part) for step in steps(path))
    return list(dict.fromkeys(step.iri for step in every_step if isinstance(step, TripleTerms)))


def paths_in(expression: Expression) -> tuple[Path, ...]:
    """Return the paths that the expression itself follows from its node, without those of its subexpressions."""
    if isinstance(expression, (All, AtLeast, AtMost)):
        return (expression.path,)
    if isinstance(expression, leaves.GraphTest) and not isinstance(expression, leaves.Sparql):
        values = (getattr(expression, each.name) for each in fields(expression))
        return tuple(value for value in values if isinstance(value, Path))
    if isinstance(expression, leaves.SubjectsOf):
        return (Predicate(expression.predicate),)
    return (Inverse(Predicate(expression.predicate)),) if isinstance(expression, leaves.ObjectsOf) else ()
