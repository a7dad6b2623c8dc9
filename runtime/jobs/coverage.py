"""Measures how much of the shapes some data tries, and how much of the data the shapes look at."""

import copy
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...compiler.analysis.constraints import ConstraintIndex, own_constraints
from ...compiler.lowering.demand import UNBOUNDED, plain_demand
from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reads import reads_of
from ...compiler.lowering.reporting.coverage import CoverageRules
from ...compiler.lowering.reporting.verdicts import Verdicts
from ...compiler.rdf.terms import Term
from ...compiler.rules.demand import MagicProgram
from ...compiler.support.errors import Diagnostics, ShaclcError
from ...compiler.support.memo import memoized
from ..engines.decision import Outcome
from ..engines.protocol import EngineInput
from ..engines.registry import engine_named
from ..options import DataRequest, Input, SearchLimits, Text, input_name
from ..reading.documents import read_text
from ..reading.files.members import RDF_SUFFIXES, matching_paths, members_of
from ..reports.coverage import Measured, Tried
from ..sources.data_sources import DataSources
from ..sources.reader import Reach, Reader
from ..sources.shapes import Compiled
from ..sources.store import names_store
from ..support.clock import timed_run
from .deciding import decide_targets, with_declared_inference


class _WholeReader(Reader):
    """Reads every triple, also of a store, since those that do not matter to the shapes are to be counted."""

    @property
    def is_indexed(self) -> bool:
        return False

    def input_for(self, compiled: Compiled, reach: Reach | None = None) -> EngineInput:
        return super().input_for(compiled, Reach(None, lambda _: UNBOUNDED))


@dataclass
class _Counts:
    """The sums over the graphs so far."""

    passed: Counter[Term] = field(default_factory=Counter)  # by the head of the constraint's rule
    failed: Counter[Term] = field(default_factory=Counter)
    unread: Counter[Term] = field(default_factory=Counter)
    unchecked: Counter[Term] = field(default_factory=Counter)


def measure(
    compiled: Compiled,
    shapes: Sequence[Input],
    graphs: Iterable[DataRequest],
    engine: str,
    limits: SearchLimits,
    diagnostics: Diagnostics,
) -> Measured:
    """Validate each graph on its own, and add up the counts. No survey is made, as it drops what holds everywhere."""
    if not compiled.compilation.magic:
        compiled = replace(compiled, compilation=compiled.compilation.with_magic)
    schema, counts = compiled.compilation.source, _Counts()
    for asked in graphs:
        data = with_declared_inference(compiled, asked, diagnostics)
        with ExitStack() as cleanup, timed_run(limits.seconds):
            reader = _WholeReader(DataSources(data, copy.copy(compiled.scopes), diagnostics, cleanup))
            outcome = decide_targets(compiled, engine_named(engine, data), reader, limits)
            if (searched := outcome.searched) and (searched.inconsistent or searched.undecided):
                diagnostics.warn("a paradox or a time limit left nodes without a verdict; they count as failed")
            _count(outcome, counts)
    index = ConstraintIndex(schema, compiled.documents)
    tried = [
        Tried(index.stated(shape, constraint), counts.passed[rule], counts.failed[rule])
        for rule, shape, constraint in own_constraints(schema)
    ]
    tried.sort(key=lambda each: (at.file, at.line or 0) if (at := each.constraint.at) else ("", 0))
    files = dict.fromkeys(each.constraint.at.file for each in tried if each.constraint.at)
    return Measured(tried, counts.unread, counts.unchecked, dict(_texts(files, shapes)), schema.prefixes)


def separate_graphs(inputs: Iterable[Input], diagnostics: Diagnostics) -> Iterator[Input]:
    """Yield the graphs of --each: every file of a folder or a pattern, and any other input as it is."""
    for given in inputs:
        if not isinstance(given, Path):
            yield given
            continue
        for path in matching_paths(given):
            if not path.is_dir() or names_store(path):
                yield path
                continue
            for file, member in members_of(path).with_suffixes(RDF_SUFFIXES, diagnostics):
                if member is None:
                    raise ShaclcError(f"{file.name} is in an archive, which --each does not take apart; unpack it")
                yield member


@memoized
def _rules(plan: Plan, searched: bool) -> CoverageRules:
    return CoverageRules(Verdicts(plan, searched), _look_ups(plan))


@memoized
def _look_ups(plan: Plan) -> MagicProgram:
    return plain_demand(plan, reads_of(plan), {}).program


def _count(outcome: Outcome, counts: _Counts) -> None:
    """Add one graph's numbers. Few nodes fail as a rule, so those that pass are found by subtraction."""
    plan, evaluator = outcome.plan, outcome.evaluator
    rules = _rules(plan, outcome.searched is not None)
    models = [] if outcome.searched else [plan.model]

    def tally(relation: str) -> Mapping[str, int]:
        outcome.settle(relation, models)
        return evaluator.counts(relation)

    paths = {rule: shape.value_path for rule, shape, _ in own_constraints(plan.schema)}
    evaluator.evaluate(plan.definitions.program(*dict.fromkeys(rules.reached[rule] for rule in paths)))
    reached = {rule: rules.reached[rule] for rule in paths if evaluator.size(rules.reached[rule])}
    failed = tally(rules.failing(reached))
    valued = {rule: rules.having_values(rule, paths[rule]) for rule in reached}
    failed_with_values = tally(rules.failing({rule: valued[rule] for rule in reached if rule in failed}))
    evaluator.evaluate(plan.definitions.program(*dict.fromkeys(valued.values())))
    counts.failed.update(failed)
    for rule, nodes in valued.items():
        counts.passed[rule] += evaluator.size(nodes) - failed_with_values.get(rule, 0)
    counts.unread.update(tally(rules.unread_triples()))
    counts.unchecked.update(tally(rules.unchecked_instances()))


def _texts(names: Iterable[str], inputs: Sequence[Input]) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each of the shapes' files that can be read again."""
    given = {input_name(each): each for each in inputs if isinstance(each, Path | Text)}
    for name in names:
        if name in given or Path(name).is_file():
            with suppress(ShaclcError):
                yield name, read_text(given.get(name) or Path(name))
