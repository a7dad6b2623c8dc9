"""From compiled shapes and a reader of the data to the decided targets."""

from collections.abc import Set
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

from ...compiler.lowering.plan import Plan
from ...compiler.passes.defects import blocking_defects
from ...compiler.rdf.terms import Triple
from ..engines.local import CROSSOVER_TRIPLES, add_named_graphs
from ..engines.registry import Backend
from ..evaluation.decision import Outcome, decide, refuse_reached_defects
from ..evaluation.explicit import shapes_named
from ..evaluation.workspace import Workspace
from ..sources.reader import Reader
from ..sources.shapes import Compiled, with_explicit_targets
from .inferring import open_inferred

if TYPE_CHECKING:
    from ..evaluation.stages import Inferred


def decide_targets(compiled: Compiled, backend: Backend, reader: Reader, timeout: float | None) -> Outcome:
    """Read the data, add what is inferred, and decide. A store or an endpoint is read no further than need be."""
    plan = compiled.compilation.plan
    backend.engine.accept(plan)
    inferred = open_inferred(compiled, backend, reader, timeout) if reader.data.inference.infers else None
    may_stop_early = reader.is_indexed and not inferred and backend.engine.name is None
    early = _short_proof(compiled, backend, reader) if may_stop_early else None
    workspace = early.workspace if early else _open(compiled, backend, reader, plan, inferred)
    if named := shapes_named(early.plan if early else plan, workspace):  # by sh:shape; they may read more
        reader.close()
        return decide_targets(with_explicit_targets(compiled, named), backend, reader, timeout)
    if not early:
        if not compiled.compilation.magic and blocking_defects(plan.schema):
            _refuse_reached_by_targets(compiled, reader, workspace)
        outcome = decide(plan, workspace, backend.engine, timeout)
        return replace(outcome, inferences=inferred.history) if inferred else outcome
    return replace(
        early, finish=cache(lambda: decide(plan, _open(compiled, backend, reader, plan), backend.engine, timeout))
    )


def _refuse_reached_by_targets(compiled: Compiled, reader: Reader, workspace: Workspace) -> None:
    """Without magic every shape is evaluated at every node, so a second plan must tell what the targets reach."""
    plan, own = compiled.compilation.with_magic.plan, workspace.extended()
    _add_inputs(compiled, reader, plan, own)
    refuse_reached_defects(plan, own)


def _short_proof(compiled: Compiled, backend: Backend, reader: Reader) -> Outcome | None:
    """The outcome, if a part of the relevant triples settles it."""
    from ..evaluation.short_proofs import decide_early

    cone = reader.cone(compiled, CROSSOVER_TRIPLES)
    return decide_early(compiled.compilation, cone, partial(_open_part, compiled, backend, reader))


def _open_part(compiled: Compiled, backend: Backend, reader: Reader, plan: Plan, part: Set[Triple]) -> Workspace | None:
    """None if reading on could give other labels to the part's blank nodes."""
    return None if reader.may_relabel else _open(compiled, backend, reader.holding(part), plan)


def _open(
    compiled: Compiled, backend: Backend, reader: Reader, plan: Plan, inferred: "Inferred | None" = None
) -> Workspace:
    """A workspace with all that the plan reads: the graph, the named graphs, and this run's focus nodes."""
    workspace = inferred.workspace.extended() if inferred else backend.open(compiled, reader)
    _add_inputs(compiled, reader, plan, workspace)
    return workspace


def _add_inputs(compiled: Compiled, reader: Reader, plan: Plan, workspace: Workspace) -> None:
    add_named_graphs(plan, compiled.compilation.reads, workspace, reader)
    if compiled.compilation.is_parameterized:
        workspace.feed(plan.definitions[plan.data.parameter()], [(node,) for node in set(compiled.focus)])
