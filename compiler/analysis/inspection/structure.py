"""The dependency graph among the user's shapes."""

from collections.abc import Mapping

from ...passes.dangerous import mark_dangerous
from ...passes.modularize import modularize
from ...passes.normalize import normalize
from ...rdf.terms import Term
from ...shapes.expressions import references
from ...shapes.schema import Schema
from ...shapes.semantics import Setting
from ...support.graphs import cycles, odd_cycle, reachable
from ...support.records import record


@record
class Edge:
    """One shape mentions another."""

    source: Term
    target: Term
    negations: int  # 0, 1 or 2, hidden ones included: `ALL` has two

    @property
    def polarity(self) -> str:
        return "negative" if self.negations == 1 else "positive"


@record
class ShapeGraph:
    labels: Mapping[Term, str]  # every shape, in the order of the files
    edges: tuple[Edge, ...]
    targeted: frozenset[Term]
    cycles: tuple[tuple[Term, ...], ...]  # the groups of shapes that all depend on each other
    odd_cycles: tuple[tuple[Term, ...], ...]  # one from each group that has any, in order
    dangerous: frozenset[Term]  # on or under an odd cycle
    module: frozenset[Term]  # the shapes that can affect a target

    def round_trip(self, cycle: tuple[Term, ...]) -> str:
        """`A -> B -> A`."""
        return " -> ".join(self.labels[shape] for shape in (*cycle, cycle[0]))


def shape_graph(schema: Schema, setting: Setting) -> ShapeGraph:
    """Takes a schema as the front end read it."""
    edges = tuple(
        dict.fromkeys(
            Edge(rule.owner, used, negations and 2 - negations % 2)
            for rule in schema.rules
            for used, negations in references(rule.body)
            if used in schema.shapes
        )
    )
    weighted: dict[Term, list[tuple[Term, int]]] = {name: [] for name in schema.shapes}
    for edge in edges:
        weighted[edge.source].append((edge.target, edge.negations))

    def used_by(shape: Term) -> list[Term]:
        return [used for used, _ in weighted[shape]]

    groups = list(cycles(weighted, used_by))
    odd = [cycle for group in groups if (cycle := odd_cycle(group, weighted.__getitem__))]
    normal = normalize(schema)
    return ShapeGraph(
        labels={name: shape.label for name, shape in schema.shapes.items()},
        edges=edges,
        targeted=frozenset(target.shape for target in schema.targets),
        cycles=tuple(map(tuple, groups)),
        odd_cycles=tuple(map(tuple, odd)),
        dangerous=frozenset(reachable((cycle[0] for cycle in odd), used_by)),
        module=frozenset(modularize(mark_dangerous(normal) if setting.total else normal).shapes),
    )
