"""Finds the dangerous shapes: those that can leave a graph without any total assignment.

>>> schema = mark_dangerous(schema_of("A :- B AND NOT A; B :- SOME p ADom; C :- A;"))
>>> sorted(schema.shapes[name].label for name in schema.dangerous)
['A', 'B']
"""

from dataclasses import replace

from ..shapes.dependencies import Dependencies
from ..shapes.schema import Schema
from ..support.graphs import cycles, odd_cycle, reachable


def mark_dangerous(schema: Schema) -> Schema:
    """Mark the shapes on a cycle with an odd number of negations, and all that those depend on."""
    graph = Dependencies(schema)
    # An odd cycle has an odd edge, and most schemas have few of those or none.
    negated = [name for edges in graph.edges.values() for name, negations in edges if negations % 2]
    odd = (
        component[0] for component in cycles(negated, graph.used_by) if odd_cycle(component, graph.edges.__getitem__)
    )
    return replace(schema, dangerous=frozenset(reachable(odd, graph.used_by)))
