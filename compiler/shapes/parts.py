"""Lists the parts of a schema: its expressions, queries and paths."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TypeAlias

from ..rdf.terms import Term
from ..support.memo import memoized
from . import leaves
from .derived import definition
from .expressions import All, And, AtLeast, AtMost, Expression, Ref, children
from .paths import Computed, Inverse, Path, Predicate, TripleTerms, steps
from .schema import Schema

AnyQuery: TypeAlias = leaves.Sparql | leaves.Selected | leaves.Derivation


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


def queries_in(schema: Schema) -> list[AnyQuery]:
    """Return the SPARQL constraints and targets, and the queries of computed steps."""
    return [query for part in expressions_in(schema) for query in own_queries(part)]


def own_queries(expression: Expression) -> list[AnyQuery]:
    """Return the queries that the expression itself runs, without those of its subexpressions."""
    own = [expression] if isinstance(expression, leaves.Sparql | leaves.Selected) else []
    return [*own, *derivations_in(expression)]


def derivations_in(expression: Expression) -> list[leaves.Derivation]:
    """Return the queries of the computed steps that the expression itself takes."""
    paths = (expression.path,) if isinstance(expression, leaves.Sparql) else paths_in(expression)
    return [derivation_of(step) for path in paths for step in steps(path) if isinstance(step, Computed)]


def derivation_of(step: Computed) -> leaves.Derivation:
    assert isinstance(step.query, leaves.Derivation)
    return step.query


def derivations(schema: Schema) -> list[leaves.Derivation]:
    """Return the queries of the computed steps in the schema's rules."""
    return [query for part in expressions_in(schema) for query in derivations_in(part)] if schema.computes else []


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
