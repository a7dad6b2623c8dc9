"""Lays out the dependencies among the shapes that the user knows by name, in columns from left to right."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from ....compiler.passes.modify import unguarded
from ....compiler.rdf.terms import Term, is_blank
from ....compiler.shapes.dependencies import Dependencies
from ....compiler.shapes.paths import SELF
from ....compiler.shapes.schema import Schema
from ....compiler.support.graphs import components, reachable

_MOST_SHAPES = 120


class Edge(NamedTuple):
    user: Term
    used: Term
    negated: bool


class Drawing(NamedTuple):
    columns: list[list[Term]]
    edges: list[Edge]
    left_out: int


def draw(schema: Schema, roots: Collection[Term]) -> Drawing:
    """The roots, and of the shapes that they depend on as many as can be read, nearest first."""
    graph = Dependencies(replace(schema, rules=tuple(unguarded(schema))))
    shown = {name for name, shape in schema.shapes.items() if shape.path == SELF and not is_blank(name)} | set(roots)
    edges: dict[Term, list[Edge]] = {}

    def uses(user: Term) -> list[Term]:
        def onward(state: tuple[Term, int]) -> Iterator[tuple[Term, int]]:
            name, parity = state
            return ((used, (parity + count) % 2) for used, count in graph.edges[name] if name not in shown)

        if user not in edges:
            found = reachable(((used, count % 2) for used, count in graph.edges[user]), onward)
            edges[user] = [Edge(user, used, bool(parity)) for used, parity in found if used in shown]
        return [edge.used for edge in edges[user]]

    everything = list(reachable(roots, uses))
    kept = dict.fromkeys(everything[:_MOST_SHAPES])
    place = dict.fromkeys(kept, 0)
    for component in reversed(list(components(kept, lambda name: [used for used in uses(name) if used in kept]))):
        column = max(place[name] for name in component)
        for used in {used for name in component for used in uses(name) if used in kept}:
            place[used] = max(place[used], column + 1)
        place.update(dict.fromkeys(component, column))
    columns: dict[int, list[Term]] = defaultdict(list)
    drawn = [edge for name in kept for edge in edges[name] if edge.used in kept]
    connected = {name for edge in drawn for name in (edge.user, edge.used)}
    for name in sorted(kept, key=lambda name: name not in connected):
        columns[place[name]].append(name)
    return Drawing([columns[column] for column in sorted(columns)], drawn, len(everything) - len(kept))
