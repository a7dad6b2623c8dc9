"""Adds to a graph those of its entailed triples that are wanted."""

from functools import cache
from typing import TYPE_CHECKING

from ...compiler.inference.theory import HornTheory
from ...compiler.lowering.inference.closure import Closure
from ...compiler.lowering.inference.stage import InferenceStage
from ...compiler.rdf.terms import Term
from ..evaluation.stages import Applied, Inferred, evaluate
from .goals import Goals

if TYPE_CHECKING:
    from ...compiler.lowering.inference.demand import Guards


def entail(graph: Inferred, theory: HornTheory, goals: Goals) -> None:
    stage = InferenceStage()

    @cache
    def guards() -> "Guards | None":
        """None if triples may be needed anywhere. Only transitivity and equality ask."""
        from ...compiler.lowering.inference.demand import Entailment

        if not goals.schema.magic:
            return None
        inferred = goals.demand(goals.compiled.compilation, Entailment(theory, bool(theory.ontology.representatives)))
        return inferred.guards(stage, goals.compiled.focus) if inferred.demand.bounded else None

    def chains(predicate: Term) -> tuple[str, str] | None:
        return found.chains(predicate) if (found := guards()) else None

    def outputs(predicate: Term) -> tuple[str, str] | None:
        return found.triples(predicate) if (found := guards()) else None

    Closure(stage, theory, theory.select(goals.needs), chains, outputs).output(need.mask for need in goals.needs)
    graph.add(Applied(stage, evaluate(stage, graph.workspace, *stage.outputs.values())))
