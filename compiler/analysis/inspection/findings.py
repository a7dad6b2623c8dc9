"""All that `shaclc inspect` finds out."""

from ...compilation import Compilation
from ...shapes.semantics import Setting
from ...support.records import record
from .features import Decidability, decidability, features
from .fragments import fragments
from .structure import ShapeGraph, shape_graph


@record
class Inspection:
    graph: ShapeGraph
    fragments: list[str]
    features: list[str]
    satisfiability: Decidability
    setting: Setting
    engines: list[str]  # on a large graph; on a small one, `memory` takes the place of the first
    engine_reason: str


def inspect(compilation: Compilation) -> Inspection:
    schema, setting = compilation.source, compilation.setting
    graph = shape_graph(schema, setting)
    engines, reason = _engines(compilation, graph)
    return Inspection(graph, fragments(schema, graph), features(schema), decidability(schema), setting, engines, reason)


def _engines(compilation: Compilation, graph: ShapeGraph) -> tuple[list[str], str]:
    if obstacle := compilation.lower().obstacle:
        cause = f"{obstacle.cause} ({graph.round_trip(obstacle.cycle)})"
        if obstacle.needs_search:
            return ["duckdb", "clingo"], f"{cause}, so clingo searches over whatever the bulk evaluation leaves open"
        return ["duckdb"], f"{cause}, so the program runs in rounds, and clingo takes over if many are needed"
    if any(group[0] in graph.module for group in graph.cycles):
        return ["duckdb"], "fixpoints settle every cycle that the targets reach, so no search is needed"
    return ["duckdb"], "the targets reach no cycle, so no search is needed"
