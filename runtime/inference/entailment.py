"""Adds to a graph those of its entailed triples that are wanted."""

from functools import cache

from ...compiler.inference.theory import HornTheory
from ...compiler.lowering.inference.closure import Closure
from ...compiler.lowering.inference.stage import InferenceStage
from ...compiler.rdf.terms import Term
from ..evaluation.stages import Applied, Inferred, evaluate
from .entailed_demand import EntailedDemand
from .goals import Goals
from .guards import Guards


def entail(graph: Inferred, theory: HornTheory, goals: Goals) -> None:
    stage = InferenceStage()

    @cache
    def guarded() -> tuple[EntailedDemand, Guards] | None:
        """None if triples may be needed anywhere. Only transitivity and equality ask."""
        demand = goals.demand(goals.schema, theory, equality=bool(theory.ontology.representatives))
        demand.finish()
        seeds = demand.seeds_with(goals.compiled.focus)
        return (demand, Guards(stage, theory, demand, seeds)) if demand.bounded else None

    def chains(predicate: Term) -> tuple[str, str] | None:
        return pair[1].asking(pair[0].chaining, predicate) if (pair := guarded()) else None

    def outputs(predicate: Term) -> tuple[str, str] | None:
        return pair[1].asking(pair[0].reading, predicate) if (pair := guarded()) else None

    Closure(stage, theory, theory.select(goals.needs), chains, outputs).output(need.mask for need in goals.needs)
    graph.add(Applied(stage, evaluate(stage, graph.workspace, *stage.outputs.values())))
