"""What a validation found, before anyone says how to report it.

Finds the targets whose failure depends on the choice of semantics.

The results that report paradoxes.

The findings as the user asked to have them: which verdict, which results, in which words. Formats write this.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any, TypeAlias

from ...compiler.lowering.reporting.results import tolerant_shapes
from ...compiler.passes.defects import skipped_defects
from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.paths import SELF
from ...compiler.shapes.printer import show_path
from ...compiler.shapes.schema import Schema
from ...compiler.shapes.semantics import Semantics, Setting
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record
from ..engines.decision import Outcome
from ..engines.search.driver import Searched, ShapeAtom
from ..explanations.tree import Tree
from ..explanations.wording import Wording
from ..options import ReportOptions
from ..support.lease import Lease
from .collect import Collector
from .origins import Origins
from .result import PARADOX, Result, ResultBatch, ResultType, Section, sections_of, short_name
from .targets import STATUSES, Targets

if TYPE_CHECKING:
    import rdflib

    from ..explanations.explainer import Explainer

# A note is not worth a round for every link of a long chain.
_MAX_ALTERNATIONS = 16

_CIRCULAR = "it fails for lack of a founded proof: its only support is circular, which --semantics supported accepts"
_CONFLICTING = "it holds only in some models, where another target fails; --focus or --target checks it alone"


def semantic_notes(outcome: Outcome) -> dict[ShapeAtom, str]:
    """For each target that another setting might accept, a sentence that says which."""
    plan, verdicts, searched = outcome.plan, outcome.verdicts, outcome.searched
    notes: dict[ShapeAtom, str] = {}
    if any(plan.circuit.outputs[shape].gate in plan.needs_foundation for shape in plan.targets):
        circular = verdicts.circular()
        if outcome.settle(circular, [plan.model, plan.kleene_model], _MAX_ALTERNATIONS):
            notes.update(dict.fromkeys(outcome.rows(circular), _CIRCULAR))
    if plan.sides.undetermined and (searched or not plan.setting.brave):
        undefined = verdicts.undefined()
        if outcome.settle(undefined, [] if searched else [plan.model], _MAX_ALTERNATIONS):
            notes.update(dict.fromkeys(outcome.rows(undefined), _undefined(plan.setting)))
    if searched:
        notes.update(dict.fromkeys(searched.conflicting_targets, _CONFLICTING))
    return notes


def _undefined(setting: Setting) -> str:
    """Why a target that is not false fails all the same."""
    if setting.semantics is Semantics.WELL_FOUNDED:
        return "it is undefined in the well-founded model; --semantics stable looks for a model that holds it"
    if setting.brave:
        return "it is undefined: no model with the other targets holds it; without --partial, a paradox would show"
    if setting.partial:
        return "it is undefined in the least partial model; --mode brave looks for a model that holds it"
    return "it holds only in some models; --mode brave accepts that"


REMEDY = "remove or change a triple on this cycle, or a negation in the shapes"

_LONGEST_CYCLE_SHOWN = 6


def paradox_results(schema: Schema, searched: Searched) -> Iterator[ResultBatch]:
    """One result for each paradox, at a target if one is on its cycle, and one for each other target that needs it."""

    def results(name: Term, nodes: Sequence[Term], message: str) -> ResultBatch:
        shape = replace(schema.shapes[name], severity=SH.Violation)
        return ResultBatch(ResultType(name, shape, None, PARADOX, SELF, (), message), nodes, [""] * len(nodes))

    named = set()
    for cycle in searched.cycles:
        first = next((place for place, atom in enumerate(cycle) if atom in searched.inconsistent), 0)
        name, node = start = cycle[first]
        named.add(start)
        route = _route(schema, cycle[first:] + cycle[:first])
        yield results(name, [node], f"is in a paradox: it conforms only if it does not, by way of {route}; {REMEDY}")
    for name, targets in groupby(sorted(searched.inconsistent - named), itemgetter(0)):
        yield results(name, [node for _, node in targets], "depends on a paradox, and can be checked once that is gone")


def _route(schema: Schema, cycle: Sequence[ShapeAtom]) -> str:
    shown = cycle[:_LONGEST_CYCLE_SHOWN]
    steps = [f"{schema.shapes[name].label}({schema.prefixes.shorten(node)})" for name, node in shown]
    if len(cycle) > len(shown):
        steps.append(f"({len(cycle) - len(shown)} more)")
    return " -> ".join([*steps, steps[0]])


@record
class Findings:
    """The verdicts, and the results by constraint."""

    outcome: Outcome
    status: str
    tallies: Mapping[Term, Mapping[str, int]]  # for each targeted shape, its `total` and each of the statuses
    failing: Callable[[Term], Iterable[Term]]  # a shape's failing targets
    notes: Mapping[ShapeAtom, str]
    sections: Sequence[Section]
    warnings: Sequence[str]
    blank_nodes: Mapping[Term, "rdflib.BNode"]  # the caller's own
    resolved: Sequence[Section] | None = None  # for a change: the results that it takes away

    @property
    def targets(self) -> dict[str, int]:
        """The `total` over all shapes, and the number with each status."""
        return {key: sum(tally[key] for tally in self.tallies.values()) for key in ("total", *STATUSES)}


def find(outcome: Outcome, warnings: Sequence[str], blank_nodes: Mapping[Term, "rdflib.BNode"]) -> Findings:
    """Count the verdicts and the results."""
    plan, searched, targets = outcome.plan, outcome.searched or Searched(), Targets(outcome)
    notes = semantic_notes(outcome) if targets.failures else {}
    sections = sections_of(paradox_results(plan.schema, searched))
    tolerant = filter(tolerant_shapes(plan.schema).__contains__, plan.targets)
    if reporting := dict.fromkeys([*targets.failures, *tolerant]):
        sections += Collector(outcome, targets, notes).sections(list(reporting))
    # An unfinished search might yet find a paradox, so even a failing target does not settle the status.
    reasons = {"inconsistent": searched.cycles, "undecided": not searched.finished, "invalid": targets.failures}
    status = next((status for status, reason in reasons.items() if reason), "valid")
    return Findings(outcome, status, targets.tallies(), targets.failing, notes, sections, list(warnings), blank_nodes)


_FULL_IRIS = Prefixes({})
_MILDNESS = {SH.Warning: 1, SH.Info: 2, SH.Debug: 3, SH.Trace: 4}

# One of several inputs that are validated each on its own: its name, and its report or why it has none.
CheckedInput: TypeAlias = "tuple[str, Listing | ShaclcError]"


class Listing:
    """A verdict and its results, as one user's options have them."""

    def __init__(self, findings: Findings, options: ReportOptions, origins: Origins, lease: Lease) -> None:
        self.lease = lease
        self.findings = findings
        self.options = options
        self.origins = origins
        self.plan = findings.outcome.plan
        # What decides the verdict comes first, so that it is the last to be left out.
        self._sections = sorted(findings.sections, key=_gravity)
        self.severities: Counter[Term] = Counter()
        for section in self._sections:
            self.severities[section.shape.severity] += section.total
        tolerated = (each.shape.severity for each in self._sections if each.constraint and each.constraint.tolerated)
        self.allowed = {*options.allowed, *tolerated}  # the severities that do not count against the data
        excused = findings.status == "invalid" and bool(options.allowed) and self.severities.keys() <= self.allowed
        self.status = "valid" if excused else findings.status
        self.conforms = self.status == "valid"
        self.skipped = skipped_defects(self.plan.schema)

    @cached_property
    def wording(self) -> Wording:
        return Wording(self.plan.schema, self.options.languages, self.origins.further_prefixes)

    def with_options(self, **changes: Any) -> "Listing":
        """The same findings, with some of the options changed."""
        return Listing(self.findings, replace(self.options, **changes), self.origins, self.lease)

    def summary(self) -> dict[str, Any]:
        """The keys of the JSON report that come before the results."""
        outcome, setting = self.findings.outcome, self.plan.setting
        summary = {
            "conforms": self.conforms,
            "status": self.status,
            "semantics": setting.semantics.value,
            "mode": setting.mode.value,
            "partial": setting.partial,
            "engines": list(outcome.engines),
            "targets": self.findings.targets,
            "relevant_nodes": outcome.evaluator.size(outcome.evaluate(outcome.verdicts.relevant())),
        }
        if self.plan.schema.skips_defects:
            summary["skipped"] = self.skipped_dicts()
        return summary if self.options.max_results is None else {**summary, "total_results": self.severities.total()}

    def skipped_dicts(self) -> list[dict[str, Any]]:
        """What --skip-unsupported left out, as the JSON report lists it."""
        return [
            {"shape": each.shape, "message": each.error, "file": each.at.file, "line": each.at.line}
            for each in self.skipped
        ]

    def sections(self, examples: int | None = None) -> list[Section]:
        """`max_results` is shared out among the sections. Without it, each lists at most `examples`."""
        return self._limited(self._sections, examples)

    def batches(self) -> Iterator[ResultBatch]:
        """All the results that are listed, fetched as they are asked for."""
        return (batch for section in self.sections() for batch in section.batches())

    def resolved_batches(self) -> Iterator[ResultBatch]:
        return (batch for section in self.resolved() for batch in section.batches())

    def resolved(self, examples: int | None = None) -> list[Section]:
        """The results that a change takes away, limited as `sections` are."""
        return self._limited(sorted(self.findings.resolved or (), key=_gravity), examples)

    def _limited(self, sections: list[Section], examples: int | None) -> list[Section]:
        if self.options.max_results is not None:
            quotas = _shares(self.options.max_results, [section.total for section in sections])
        elif examples is not None:
            quotas = [examples] * len(sections)
        else:
            return sections
        return [replace(section, most_listed=quota) for section, quota in zip(sections, quotas, strict=True)]

    def message(self, result_type: ResultType) -> str:
        """The user's message in the chosen language, or else ours, with any note."""
        message = self.wording.message(result_type.messages) or result_type.plain_message
        return f"{message} ({result_type.note})" if result_type.note else message

    def template(self, result_type: ResultType) -> Result:
        """A result of the type, with no focus node and no value."""
        shape, message = result_type.shape, self.message(result_type)
        path = None if result_type.path == SELF else show_path(result_type.path, _FULL_IRIS)
        component, severity = short_name(result_type.component), short_name(shape.severity)
        return Result("", result_type.target_shape, shape.name, component, path, None, severity, message)

    def results(self, batch: ResultBatch) -> Iterator[Result]:
        _, target_shape, source_shape, component, path, _, severity, message = self.template(batch.type)
        for focus, value in zip(batch.foci, batch.values, strict=True):
            yield Result(focus, target_shape, source_shape, component, path, value or None, severity, message)

    @cached_property
    def explainer(self) -> "Explainer":
        from ..explanations.explainer import Explainer

        return Explainer(self.findings.outcome, self.wording)

    def causes(self, batch: ResultBatch) -> list[tuple[Tree, ...]]:
        """What lies behind each result."""
        shape, constraint = batch.type.shape, batch.type.constraint
        with no_collection():
            if batch.type.component == PARADOX:
                return [self.explainer.paradox((shape.name, focus)) for focus in batch.foci]
            return self.explainer.failures(constraint.rule if constraint else shape.name, batch.foci, batch.values)

    def details(self, batch: ResultBatch) -> list[tuple[Tree, ...]]:
        """The causes, if they were asked for."""
        return self.causes(batch) if self.options.details else [()] * len(batch)


def _gravity(section: Section) -> tuple[bool, int]:
    return section.component != PARADOX, _MILDNESS.get(section.shape.severity, 0)


def _shares(amount: int, wants: Sequence[int]) -> list[int]:
    """As even as can be, with what is left over going to the first."""
    low, high = 0, max(wants, default=0)
    while low < high:
        level = (low + high + 1) // 2
        low, high = (level, high) if sum(min(want, level) for want in wants) <= amount else (low, level - 1)
    shares = [min(want, low) for want in wants]
    unsatisfied = [place for place, want in enumerate(wants) if want > low]
    for place in unsatisfied[: amount - sum(shares)]:
        shares[place] += 1
    return shares
