"""Takes compiled shapes and a reader of the data to the decided targets: read, infer, decide.

The modules for inference are imported only if something is to be inferred.
"""

from collections.abc import Collection, Set
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reads import Reads
from ...compiler.passes.defects import blocking_defects
from ...compiler.rdf.terms import SH, Triple
from ...compiler.shapes.schema import ENTAILMENTS, NOT_RUN
from ...compiler.support.errors import Diagnostics
from ..engines.auto import CROSSOVER_TRIPLES, AutoEngine
from ..engines.decision import Outcome, decide, refuse_reached_defects, shapes_named
from ..engines.protocol import Engine, Evaluator
from ..options import DataRequest, InferenceOptions, SearchLimits
from ..sources.data_sources import DataSources
from ..sources.reader import Reach, Reader, reach_of_shapes
from ..sources.shapes import Compiled, with_explicit_targets
from ..support.clock import timed_run
from ..support.status import announce

if TYPE_CHECKING:
    from ..engines.stages import Inferred


def with_declared_inference(compiled: Compiled, data: DataRequest, diagnostics: Diagnostics) -> DataRequest:
    """Return the request with the inference added that the shapes turn on by sh:entailment."""
    schema, asked = compiled.compilation.source, data.inference
    if not schema.entailments and not asked.rules:
        return data
    regimes = {asked.regime, *(ENTAILMENTS[regime] for regime in schema.entailments)} - {"none"}
    rules = schema.has_shacl_rules and (asked.rules or SH.Rules in schema.entailments)
    if rules:
        diagnostics.withdraw(NOT_RUN)
    regime = "both" if len(regimes) > 1 else min(regimes, default="none")
    options: InferenceOptions = replace(asked, regime=regime, rules=rules)
    return data if options == asked else replace(data, inference=options)


def reach_of(compiled: Compiled, engine: Engine, sources: DataSources, added: Collection[Triple] = ()) -> Reach:
    """Return what must be read for any targets of the shapes, from the data with or without the added triples."""
    if not sources.data.inference.infers:
        return reach_of_shapes(compiled)
    from ..inference.asserted import read_asserted
    from ..inference.goals import Goals
    from ..sources.changed import narrowed

    goals = Goals(narrowed(compiled, ()), sources.data.inference, sources.diagnostics)
    return read_asserted(goals, engine, Reader(sources, added=added)).reach  # more axioms only ever ask for more


def open_inferred(
    compiled: Compiled, engine: Engine, reader: Reader, limits: SearchLimits | None, everything: bool = False
) -> "Inferred":
    """Read the data, and return it with the inferred triples that the targets can depend on.

    RDFS or OWL is applied first, and then the SHACL rules. With `everything`, all triples are inferred.
    """
    from ..engines.stages import Inferred
    from ..inference.asserted import read_asserted
    from ..inference.entailment import entail
    from ..inference.goals import Goals

    goals = Goals(compiled, reader.sources.data.inference, reader.sources.diagnostics, everything)
    evaluator, theory, _ = read_asserted(goals, engine, reader)
    graph = Inferred(evaluator, listed=everything)
    if theory:
        announce("Inferring")
        entail(graph, theory, goals)
    if goals.rule_set and goals.rules:
        from ..inference.layers import run_rules

        announce("Running rules")
        searching = AutoEngine(engine.resources)  # a condition may take a search, whatever runs the shapes
        limits = limits or SearchLimits()
        with timed_run(limits.seconds):
            run_rules(graph, goals, partial(decide, engine=searching, limits=limits))
    announce("")
    return graph


def decide_targets(compiled: Compiled, engine: Engine, reader: Reader, limits: SearchLimits) -> Outcome:
    """Read the data, add what is inferred, and decide which targets are valid.

    A store or an endpoint is read no further than need be.
    """
    plan = compiled.compilation.plan
    engine.accept(plan)
    inferred = open_inferred(compiled, engine, reader, limits) if reader.sources.data.inference.infers else None
    may_stop_early = reader.is_indexed and not inferred and engine.allows_short_proofs
    early = _short_proof(compiled, engine, reader) if may_stop_early else None
    evaluator = early.evaluator if early else _open(compiled, engine, reader, plan, inferred)
    if named := shapes_named(early.plan if early else plan, evaluator):  # by sh:shape, so read again for them
        reader.start_afresh()
        return decide_targets(with_explicit_targets(compiled, named), engine, reader, limits)
    if not early:
        if not compiled.compilation.magic and blocking_defects(plan.schema):
            _refuse_reached_by_targets(compiled, reader, evaluator)
        outcome = decide(plan, evaluator, engine, limits)
        return replace(outcome, inferences=inferred.history) if inferred else outcome
    return replace(early, finish=cache(lambda: decide(plan, _open(compiled, engine, reader, plan), engine, limits)))


def _refuse_reached_by_targets(compiled: Compiled, reader: Reader, evaluator: Evaluator) -> None:
    """Raise an error if the targets reach a constraint that cannot be run.

    Without magic sets every shape is evaluated at every node, so a second plan must tell what the targets reach.
    """
    plan, own = compiled.compilation.with_magic.plan, evaluator.extended()
    _add_inputs(compiled, reader, plan, own)
    refuse_reached_defects(plan, own)


def _short_proof(compiled: Compiled, engine: Engine, reader: Reader) -> Outcome | None:
    """Return the outcome if a part of the relevant triples settles it, and otherwise None."""
    from .short_proofs import decide_early

    cone = reader.cone(compiled, reach_of_shapes(compiled, for_advice=True), CROSSOVER_TRIPLES)
    return decide_early(compiled.compilation, cone, partial(_open_part, compiled, engine, reader))


def _open_part(compiled: Compiled, engine: Engine, reader: Reader, plan: Plan, part: Set[Triple]) -> Evaluator | None:
    """Return an evaluator on a part of the data, or None if reading on could relabel its blank nodes."""
    return None if reader.sources.may_relabel else _open(compiled, engine, Reader(reader.sources, held=part), plan)


def _open(
    compiled: Compiled, engine: Engine, reader: Reader, plan: Plan, inferred: "Inferred | None" = None
) -> Evaluator:
    """Return an evaluator with all that the plan reads: the graph, the named graphs, and this run's focus nodes."""
    evaluator = inferred.evaluator.extended() if inferred else engine.open(reader.input_for(compiled))
    _add_inputs(compiled, reader, plan, evaluator)
    return evaluator


def add_named_graphs(plan: Plan, reads: Reads, evaluator: Evaluator, sources: DataSources) -> None:
    """Give the evaluator the data's quads, if a query uses GRAPH."""
    if quads := sources.named_graphs(reads):
        evaluator.put(plan.definitions[plan.data.quads()], quads)


def _add_inputs(compiled: Compiled, reader: Reader, plan: Plan, evaluator: Evaluator) -> None:
    add_named_graphs(plan, compiled.compilation.reads, evaluator, reader.sources)
    if compiled.compilation.is_parameterized:
        evaluator.feed(plan.definitions[plan.data.parameter()], [(node,) for node in set(compiled.focus)])
