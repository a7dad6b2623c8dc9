"""Holds what a validation found, and presents it as the user's options ask.

`Findings` depend on no option of the report, so those before and after a change can be compared. A `Listing` adds the
options: which severities count, how many results are listed, and in which language. Every format writes a listing.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from ...compiler.lowering.reporting.results import tolerant_shapes
from ...compiler.passes.defects import skipped_defects
from ...compiler.passes.specialize import whole_of
from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.paths import SELF
from ...compiler.shapes.printer import show_path
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record
from ..engines.decision import Outcome
from ..engines.search.driver import Searched, ShapeAtom
from ..explanations.tree import Tree
from ..explanations.wording import Wording
from ..options import ReportOptions
from ..support.lease import Lease
from .collect import Collector, paradox_results
from .origins import Origins
from .result import PARADOX, Result, ResultBatch, ResultType, Section, sections_of, short_name
from .targets import STATUSES, Targets, semantic_notes

if TYPE_CHECKING:
    import rdflib

    from ..engines.memory.survey import Survey
    from ..explanations.explainer import Explainer


_FULL_IRIS = Prefixes({})
_MILDNESS = {SH.Warning: 1, SH.Info: 2, SH.Debug: 3, SH.Trace: 4}

# One of several inputs that are validated each on its own: its name, and its report or why it has none.
CheckedInput: TypeAlias = "tuple[str, Listing | ShaclcError]"


@record
class Findings:
    """The verdicts and the results of one validation, before any option of the report is applied."""

    outcome: Outcome
    status: str
    tallies: Mapping[Term, Mapping[str, int]]  # for each targeted shape, its `total` and each of the statuses
    failing: Callable[[Term], Iterable[Term]]  # a shape's failing targets
    notes: Mapping[ShapeAtom, str]  # for the failing targets that another semantics might accept
    sections: Sequence[Section]
    warnings: Sequence[str]
    blank_nodes: Mapping[Term, "rdflib.BNode"]  # the blank nodes of the caller's rdflib graphs, by our labels
    resolved: Sequence[Section] | None = None  # for a change: the results that it takes away

    @property
    def targets(self) -> dict[str, int]:
        """The number of targets over all shapes: their `total`, and how many have each status."""
        return {key: sum(tally[key] for tally in self.tallies.values()) for key in ("total", *STATUSES)}


def find(outcome: Outcome, warnings: Sequence[str], blank_nodes: Mapping[Term, "rdflib.BNode"]) -> Findings:
    """Count the verdicts and the results of a decided validation, and work out its status."""
    plan, searched, targets = outcome.plan, outcome.searched or Searched(), Targets(outcome)
    notes = semantic_notes(outcome) if targets.failures else {}
    sections = sections_of(paradox_results(plan.schema, searched))
    tolerant = filter(tolerant_shapes(plan.schema).__contains__, plan.targets)
    if reporting := dict.fromkeys([*targets.failures, *tolerant]):
        sections += Collector(outcome, targets, notes).sections(list(reporting))
    # An unfinished search might yet find a paradox, so even a failing target does not settle the status.
    reasons = {"inconsistent": searched.cycles, "undecided": not searched.finished, "invalid": targets.failures}
    status = next((status for status, reason in reasons.items() if reason), "valid")
    tallies = _with_surveyed(targets.tallies(), outcome.survey) if outcome.survey else targets.tallies()
    return Findings(outcome, status, tallies, targets.failing, notes, sections, list(warnings), blank_nodes)


def _with_surveyed(tallies: Mapping[Term, Mapping[str, int]], survey: "Survey") -> dict[Term, Mapping[str, int]]:
    """Add the targets that the survey has found valid, and that the rules were therefore not given."""
    none = dict.fromkeys(("total", *STATUSES), 0)
    whole: dict[Term, Mapping[str, int]] = {}
    for shape, nodes in survey.focus_nodes.items():
        tally = tallies.get(shape, none)
        more = len(nodes) - tally["total"] if nodes else 0
        whole[shape] = {**tally, "total": tally["total"] + more, "valid": tally["valid"] + more} if more else tally
    return whole


class Listing:
    """Findings as one set of report options presents them: the final status, and the results to list."""

    def __init__(self, findings: Findings, options: ReportOptions, origins: Origins, lease: Lease) -> None:
        self.lease = lease
        self.findings = findings
        self.options = options
        self.origins = origins
        self.plan = findings.outcome.plan
        self.schema = whole_of(self.plan.schema)
        # What decides the verdict comes first, so that it is the last to be left out.
        self._sections = sorted(findings.sections, key=_severity_order)
        self.severities: Counter[Term] = Counter()
        for section in self._sections:
            self.severities[section.shape.severity] += section.total
        tolerated = (each.shape.severity for each in self._sections if each.tolerated)
        self.allowed = {*options.allowed, *tolerated}  # the severities that do not count against the data
        excused = findings.status == "invalid" and bool(options.allowed) and self.severities.keys() <= self.allowed
        self.status = "valid" if excused else findings.status
        self.conforms = self.status == "valid"
        self.skipped = skipped_defects(self.schema)

    @cached_property
    def wording(self) -> Wording:
        return Wording(self.plan.schema, self.options.languages, self.origins.further_prefixes)

    def with_options(self, **changes: Any) -> "Listing":
        """Return a listing of the same findings, with some of the options changed."""
        return Listing(self.findings, replace(self.options, **changes), self.origins, self.lease)

    def summary(self) -> dict[str, Any]:
        """Return the entries of the JSON report that come before the results."""
        outcome, setting = self.findings.outcome, self.plan.setting
        summary = {
            "conforms": self.conforms,
            "status": self.status,
            "semantics": setting.semantics.value,
            "mode": setting.mode.value,
            "partial": setting.partial,
            "engines": list(outcome.engines),
            "targets": self.findings.targets,
            "relevant_nodes": outcome.count_relevant(),
        }
        if self.plan.schema.skips_defects:
            summary["skipped"] = self.skipped_dicts()
        return summary if self.options.max_results is None else {**summary, "total_results": self.severities.total()}

    def skipped_dicts(self) -> list[dict[str, Any]]:
        """Return the constraints that --skip-unsupported left out, as the JSON report lists them."""
        return [
            {"shape": each.shape, "message": each.error, "file": each.at.file, "line": each.at.line}
            for each in self.skipped
        ]

    def sections(self, examples: int | None = None) -> list[Section]:
        """Return a section for each failing constraint, the most severe first.

        The option `max_results` is shared out among the sections. Without it, each lists at most `examples` results.
        """
        return self._limited(self._sections, examples)

    def count_listed(self) -> int:
        """Count the results that `max_results` leaves in the report."""
        return sum(section.listed for section in self.sections())

    def batches(self) -> Iterator[ResultBatch]:
        """Yield all the results that are listed, fetching them as they are asked for."""
        return (batch for section in self.sections() for batch in section.batches())

    def resolved_batches(self) -> Iterator[ResultBatch]:
        return (batch for section in self.resolved() for batch in section.batches())

    def resolved(self, examples: int | None = None) -> list[Section]:
        """Return the sections of the results that a change takes away, limited as `sections` are."""
        return self._limited(sorted(self.findings.resolved or (), key=_severity_order), examples)

    def _limited(self, sections: list[Section], examples: int | None) -> list[Section]:
        if self.options.max_results is not None:
            quotas = _fair_shares(self.options.max_results, [section.total for section in sections])
        elif examples is not None:
            quotas = [examples] * len(sections)
        else:
            return sections
        return [replace(section, most_listed=quota) for section, quota in zip(sections, quotas, strict=True)]

    def label(self, shape: Term) -> str:
        """Return the name by which the user knows a shape."""
        return self.schema.shapes[shape].label

    def message(self, result_type: ResultType) -> str:
        """Return the user's message in the chosen language, or else ours, followed by any note on the semantics."""
        message = (result_type.messages and self.wording.message(result_type.messages)) or result_type.plain_message
        return f"{message} ({result_type.note})" if result_type.note else message

    def template(self, result_type: ResultType) -> Result:
        """Return a result of this type whose focus node and value are left empty."""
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
        """Explain each result of the batch, by the trees of its causes."""
        shape, constraint = batch.type.shape, batch.type.constraint
        with no_collection():
            if batch.type.component == PARADOX:
                return [self.explainer.paradox((shape.name, focus)) for focus in batch.foci]
            return self.explainer.failures(constraint.rule if constraint else shape.name, batch.foci, batch.values)

    def details(self, batch: ResultBatch) -> list[tuple[Tree, ...]]:
        """Return the causes of each result if the option `details` is set, and otherwise no causes for each."""
        return self.causes(batch) if self.options.details else [()] * len(batch)


def _severity_order(section: Section) -> tuple[bool, int]:
    """Return a sort key that puts paradoxes first, then violations, then the milder severities."""
    return section.component != PARADOX, _MILDNESS.get(section.shape.severity, 0)


def _fair_shares(amount: int, wants: Sequence[int]) -> list[int]:
    """Divide an amount as evenly as possible, giving nobody more than they want. A remainder goes to the first."""
    low, high = 0, max(wants, default=0)
    while low < high:  # binary search for the highest cap on a share that the amount can cover
        level = (low + high + 1) // 2
        if sum(min(want, level) for want in wants) <= amount:
            low = level
        else:
            high = level - 1
    shares = [min(want, low) for want in wants]
    unsatisfied = [place for place, want in enumerate(wants) if want > low]
    for place in unsatisfied[: amount - sum(shares)]:
        shares[place] += 1
    return shares
