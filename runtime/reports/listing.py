"""The findings as the user asked to have them: which verdict, which results, in which words. Formats write this."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from ...compiler.passes.defects import skipped_defects
from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.paths import SELF
from ...compiler.shapes.printer import show_path
from ...compiler.support.collector import no_collection
from ...compiler.support.errors import ShaclcError
from ..explanations.tree import Tree
from ..explanations.wording import Wording
from ..options import ReportOptions
from ..support.lease import Lease
from .findings import Findings
from .origins import Origins
from .result import PARADOX, Result, ResultBatch, ResultType, Section, short_name

if TYPE_CHECKING:
    from ..explanations.explainer import Explainer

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
