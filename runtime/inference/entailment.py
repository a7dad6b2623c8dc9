"""Adds to a graph those of its entailed triples that something needs."""

from collections.abc import Callable, Sequence
from functools import cache

from ...compiler.inference.masks import Need
from ...compiler.inference.theory import Theory
from ...compiler.lowering.inference.closure import Closure
from ...compiler.lowering.inference.stage import Stage
from ...compiler.rdf.terms import Term
from ..evaluation.stages import Applied, Inferred, evaluate
from .entailed_demand import EntailedDemand
from .guards import Guards


def entail(
    graph: Inferred,
    theory: Theory,
    needs: Sequence[Need],
    demand: Callable[[], EntailedDemand | None],
    focus: Sequence[Term] = (),
) -> None:
    """The demand says at which nodes the triples are needed, or is None for everywhere. It is seldom asked for."""
    stage = Stage()

    @cache
    def guarded() -> tuple[EntailedDemand, Guards] | None:
        return (found, Guards(stage, found, found.seeds_with(focus))) if (found := demand()) else None

    def chains(predicate: Term) -> tuple[str, str] | None:
        return pair[1].asking(pair[0].chaining, predicate) if (pair := guarded()) else None

    def outputs(predicate: Term) -> tuple[str, str] | None:
        return pair[1].asking(pair[0].reading, predicate) if (pair := guarded()) else None

    Closure(stage, theory, theory.select(needs), chains, outputs).output(need.mask for need in needs)
    graph.add(Applied(stage, evaluate(stage, graph.workspace, *stage.outputs.values())))
