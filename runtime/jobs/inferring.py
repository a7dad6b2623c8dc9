"""Opens the data with what is to be inferred from it. Where that is nothing, no more is imported."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...compiler.rdf.terms import SH, Triple
from ...compiler.shapes.schema import ENTAILMENTS, RULES_NOT_RUN
from ...compiler.support.errors import Diagnostics
from ..engines.registry import Backend, backend_for
from ..evaluation.decision import decide
from ..options.inference import InferenceOptions
from ..options.request import DataRequest
from ..sources.reader import Reader
from ..sources.shapes import Compiled
from ..support.clock import timed_run
from ..support.status import announce

if TYPE_CHECKING:
    from ..evaluation.stages import Inferred


def with_declared_inference(compiled: Compiled, data: DataRequest, diagnostics: Diagnostics) -> DataRequest:
    """The request, with what the shapes turn on by sh:entailment."""
    schema, asked = compiled.compilation.source, data.inference
    regimes = {asked.regime, *(ENTAILMENTS[regime] for regime in schema.entailments)} - {"none"}
    rules = schema.has_shacl_rules and (asked.rules or SH.Rules in schema.entailments)
    if rules:
        diagnostics.withdraw(RULES_NOT_RUN)
    regime = "both" if len(regimes) > 1 else min(regimes, default="none")
    options: InferenceOptions = replace(asked, regime=regime, rules=rules)
    return data if options == asked else replace(data, inference=options)


def with_reach(compiled: Compiled, backend: Backend, reader: Reader, added: Collection[Triple]) -> Compiled:
    """The shapes with what they need of the data, whichever of its triples and the added ones there are."""
    from ..inference.asserted import read_asserted
    from ..inference.goals import Goals
    from ..sources.changed import narrowed

    reader.added = added  # more axioms only ever ask for more
    goals = Goals(narrowed(compiled, ()), reader.data.inference, reader.diagnostics)
    reach = read_asserted(goals, backend.open, reader).reach
    reader.added = ()
    return replace(compiled, reach=reach)


def open_inferred(
    compiled: Compiled, backend: Backend, reader: Reader, timeout: float | None, everything: bool = False
) -> "Inferred":
    """Read the data, and add what the targets can depend on, or else `everything`: first the regime, then the rules."""
    from ..evaluation.stages import Inferred
    from ..inference.asserted import read_asserted
    from ..inference.entailment import entail
    from ..inference.goals import Goals

    goals = Goals(compiled, reader.data.inference, reader.diagnostics, everything)
    workspace, theory, _ = read_asserted(goals, backend.open, reader)
    graph = Inferred(workspace, listed=everything)
    if theory:
        announce("Inferring")
        entail(graph, theory, goals)
    if goals.rule_set and goals.rules:
        from ..inference.rounds import RuleRun

        announce("Running rules")
        engine = backend_for("auto", DataRequest(())).engine  # a condition may take a search, whatever runs the shapes
        run = RuleRun(graph, goals.rule_set, goals.options, partial(decide, engine=engine, timeout=timeout))
        with timed_run(timeout):
            run.run(goals.rules, [need.mask for need in goals.wanted])
    announce("")
    return graph
