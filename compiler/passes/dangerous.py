"""Finds the shapes that can leave a graph without any total assignment."""

from dataclasses import replace

from ..shapes.dependencies import Dependencies
from ..shapes.schema import Schema
from ..support.graphs import reachable


def mark_dangerous(schema: Schema) -> Schema:
    """Mark the shapes on a cycle with an odd number of negations, and all that those depend on."""
    graph = Dependencies(schema)
    on_odd_cycles = (shape for cycle in graph.odd_cycles() for shape in cycle)
    return replace(schema, dangerous=frozenset(reachable(on_odd_cycles, graph.used_by)))
