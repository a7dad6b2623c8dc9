"""The findings as the user asked to have them: which verdict, which results, in which words. Formats write this."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.paths import SELF
from ...compiler.shapes.printer import show_path
from ...compiler.support.collector import no_collection
from ...compiler.support.records import record
from ..explanations.tree import Tree
from ..explanations.wording import Wording
from ..options.report import ReportOptions
from .findings import Findings
from .origins import Origins
from .result import PARADOX, Group, Kind, Result, short_name

if TYPE_CHECKING:
    from ..explanations.explainer import Explainer

_FULL_IRIS = Prefixes({})
_MILDNESS = {SH.Warning: 1, SH.Info: 2, SH.Debug: 3, SH.Trace: 4}


@record
class Section:
    """The results of one constraint for one targeted shape. Its groups differ in their messages."""

    kind: Kind  # of any of them
    total: int
    listed: Sequence[Group]

    @property
    def unlisted(self) -> int:
        return self.total - sum(map(len, self.listed))


class Listing:
    def __init__(self, findings: Findings, options: ReportOptions, origins: Origins) -> None:
        self.findings = findings
        self.options = options
        self.origins = origins
        self.plan = findings.outcome.plan
        self.wording = Wording(self.plan.schema, options.languages)
        self.severities: Counter[Term] = Counter()
        for group in sorted(findings.groups, key=lambda group: _gravity(group.kind)):
            self.severities[group.kind.shape.severity] += len(group)
        kinds = (group.kind for group in findings.groups)
        tolerated = (kind.shape.severity for kind in kinds if kind.constraint and kind.constraint.tolerated)
        self.allowed = {*options.allowed, *tolerated}  # the severities that do not count against the data
        excused = findings.status == "invalid" and bool(options.allowed) and self.severities.keys() <= self.allowed
        self.status = "valid" if excused else findings.status
        self.conforms = self.status == "valid"

    def with_options(self, **changes: Any) -> "Listing":
        """The same findings, with some of the options changed."""
        return Listing(self.findings, replace(self.options, **changes), self.origins)

    def summary(self) -> dict[str, Any]:
        outcome, setting = self.findings.outcome, self.plan.setting
        summary = {
            "conforms": self.conforms,
            "status": self.status,
            "semantics": setting.semantics.value,
            "mode": setting.mode.value,
            "partial": setting.partial,
            "engines": list(outcome.engines),
            "targets": self.findings.targets,
            "relevant_nodes": outcome.workspace.size(outcome.evaluate(outcome.verdicts.relevant())),
        }
        return summary if self.options.max_results is None else {**summary, "total_results": self.severities.total()}

    def sections(self, examples: int | None = None) -> list[Section]:
        """`max_results` is shared out among the sections. Without it, each lists at most `examples`."""
        by_constraint: dict[object, list[Group]] = defaultdict(list)
        for group in self.findings.groups:
            kind = group.kind
            by_constraint[kind.target_shape, kind.constraint and kind.constraint.rule, kind.component].append(group)
        # What decides the verdict comes first, so that it is the last to be left out.
        ordered = sorted(by_constraint.values(), key=lambda groups: _gravity(groups[0].kind))
        totals = [sum(map(len, groups)) for groups in ordered]
        if self.options.max_results is None:
            quotas = totals if examples is None else [examples] * len(totals)
        else:
            quotas = _shares(self.options.max_results, totals)
        return [
            Section(groups[0].kind, total, list(_first(quota, groups)))
            for groups, total, quota in zip(ordered, totals, quotas, strict=True)
        ]

    def groups(self) -> list[Group]:
        return [group for section in self.sections() for group in section.listed]

    def message(self, kind: Kind) -> str:
        message = self.wording.message(kind.messages) or kind.plain_message
        return f"{message} ({kind.note})" if kind.note else message

    def template(self, kind: Kind) -> Result:
        """The results of a kind, but for their focus and value."""
        path = None if kind.path == SELF else show_path(kind.path, _FULL_IRIS)
        component, severity = short_name(kind.component), short_name(kind.shape.severity)
        return Result("", kind.target_shape, kind.shape.name, component, path, None, severity, self.message(kind))

    def results(self, group: Group) -> Iterator[Result]:
        _, target_shape, source_shape, component, path, _, severity, message = self.template(group.kind)
        for focus, value in zip(group.foci, group.values, strict=True):
            yield Result(focus, target_shape, source_shape, component, path, value or None, severity, message)

    @cached_property
    def explainer(self) -> "Explainer":
        from ..explanations.explainer import Explainer

        return Explainer(self.findings.outcome, self.wording)

    def causes(self, group: Group) -> list[tuple[Tree, ...]]:
        """What lies behind each result."""
        kind = group.kind
        with no_collection():
            if kind.component == PARADOX:
                return [self.explainer.paradox((kind.shape.name, focus)) for focus in group.foci]
            rule = kind.constraint.rule if kind.constraint else kind.shape.name
            return self.explainer.failures(rule, group.foci, group.values)

    def details(self, group: Group) -> list[tuple[Tree, ...]]:
        """The causes, if they were asked for."""
        wanted = self.options.details and self.options.detailed_component in (None, group.kind.component)
        return self.causes(group) if wanted else [()] * len(group)


def _gravity(kind: Kind) -> tuple[bool, int]:
    return kind.component != PARADOX, _MILDNESS.get(kind.shape.severity, 0)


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


def _first(number: int, groups: Sequence[Group]) -> Iterator[Group]:
    for group in groups:
        if number > 0:
            yield group.first(number)
        number -= len(group)
