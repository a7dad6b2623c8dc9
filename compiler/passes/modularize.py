"""Drops the shapes that cannot affect a target.

>>> print_schema(modularize(schema_of("A :- SOME p B; B :- b; C :- NOT A; A(ann)?")))
A :- SOME p B;
B :- b;
A(ann)?
"""

from dataclasses import replace

from ..rdf.terms import Term
from ..shapes.dependencies import Dependencies
from ..shapes.schema import Schema
from ..support.graphs import reachable


def modularize(schema: Schema) -> Schema:
    """Keep what the targets depend on, and the dangerous users of that: those can rule assignments out."""
    graph = Dependencies(schema)

    def neighbours(shape: Term) -> list[Term]:
        return [*graph.used_by(shape), *(user for user in graph.users_of(shape) if user in schema.dangerous)]

    roots = (shape for target in schema.targets for shape in target.evaluated)
    module = reachable(roots, neighbours if schema.dangerous else graph.used_by)
    if len(module) == len(graph.edges):
        return schema
    return replace(
        schema,
        rules=tuple(rule for rule in schema.rules if rule.head in module),
        shapes={name: shape for name, shape in schema.shapes.items() if name in module},
        dangerous=schema.dangerous.intersection(module),
    )
