"""Lays out the shapes around the failing ones in columns, with each shape to the left of those that it uses."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ....compiler.passes.modify import unguarded
from ....compiler.rdf.terms import Term, is_blank
from ....compiler.shapes.dependencies import Dependencies
from ....compiler.shapes.paths import SELF
from ....compiler.shapes.schema import Schema
from ....compiler.support.graphs import components, reachable

_MOST_SHAPES = 24  # that can be read at a glance


class Edge(NamedTuple):
    user: Term
    used: Term
    negated: bool


class Drawing(NamedTuple):
    columns: list[list[Term]]
    edges: list[Edge]
    left_out: int


def is_drawable(schema: Schema, name: Term) -> bool:
    """Whether the user knows the shape by name. The others are passed through."""
    return name in schema.shapes and schema.shapes[name].path == SELF and not is_blank(name)


def draw(schema: Schema, roots: Sequence[Term], blamed: Collection[Term]) -> Drawing:
    """The roots; then the `blamed` shapes, which their results lead to; then what the roots use, nearest first."""
    graph = Dependencies(replace(schema, rules=tuple(unguarded(schema))))
    shown = {name for name in schema.shapes if is_drawable(schema, name)}.union(roots)

    @cache
    def edges_from(user: Term) -> list[Edge]:
        def onward(state: tuple[Term, int]) -> Iterator[tuple[Term, int]]:
            name, parity = state
            return ((used, (parity + count) % 2) for used, count in graph.edges[name] if name not in shown)

        found = reachable(((used, count % 2) for used, count in graph.edges[user]), onward)
        return [Edge(user, used, bool(parity)) for used, parity in found if used in shown]

    def uses(user: Term) -> list[Term]:
        return [edge.used for edge in edges_from(user)]

    around = list(dict.fromkeys([*roots, *blamed, *reachable(roots, uses)]))
    kept = dict.fromkeys(around[:_MOST_SHAPES])
    edges = [edge for name in kept for edge in edges_from(name) if edge.used in kept]
    return Drawing(_columns(kept, edges), edges, len(around) - len(kept))


def _columns(shapes: Collection[Term], edges: Sequence[Edge]) -> list[list[Term]]:
    """The shapes of a cycle share a column. Those with no arrow come last in theirs."""
    uses = {name: [edge.used for edge in edges if edge.user == name] for name in shapes}
    place = dict.fromkeys(shapes, 0)
    for component in reversed(list(components(shapes, uses.__getitem__))):
        column = max(place[name] for name in component)
        for used in {used for name in component for used in uses[name]}:
            place[used] = max(place[used], column + 1)
        place.update(dict.fromkeys(component, column))
    connected = {name for edge in edges for name in (edge.user, edge.used)}
    columns: dict[int, list[Term]] = defaultdict(list)
    for name in sorted(shapes, key=lambda name: name not in connected):
        columns[place[name]].append(name)
    return [columns[column] for column in sorted(columns)]
