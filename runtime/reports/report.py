"""The validation report, as users of the API hold it."""

import copy
import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...compiler.rdf.terms import Term
from ...compiler.support.errors import ShaclcError
from ..evaluation.decision import Outcome
from .findings import find, no_collection
from .formats.json_format import report_dict
from .formats.registry import FORMATS
from .listing import Listing, ReportOptions
from .result import Result

if TYPE_CHECKING:
    import rdflib

_VALUES = {"true": True, "false": False, "undefined": None}


class Report:
    """What a validation found. It keeps the data graph's tables until it is dropped."""

    def __init__(self, outcome: Outcome, warnings: Sequence[str], blank_nodes: Mapping[Term, "rdflib.BNode"]) -> None:
        self._listing = Listing(find(outcome, warnings, blank_nodes), ReportOptions())

    @property
    def conforms(self) -> bool:
        """Whether the status is `valid`."""
        return self._listing.conforms

    @property
    def status(self) -> str:
        """`valid`, `invalid`, `inconsistent` or `undecided`."""
        return self._listing.status

    @property
    def targets(self) -> dict[str, int]:
        """The `total` number of targets, and how many have each status."""
        return self._listing.findings.targets

    @property
    def warnings(self) -> list[str]:
        """What was amiss in the input, short of an error."""
        return list(self._listing.findings.warnings)

    @cached_property
    def results(self) -> list[Result]:
        """The top-level results, by constraint and the gravest first."""
        with no_collection():
            return [result for group in self._listing.groups() for result in self._listing.results(group)]

    @cached_property
    def assignment(self) -> dict[tuple[str, str], bool | None]:
        """For each (shape, node) that was evaluated: True, False, or None for undefined."""
        return {(shape, node): _VALUES[value] for shape, node, value in self._listing.findings.outcome.assignment()}

    def explain(self, shape: str, node: str) -> str:
        """Why a shape has its value at a node, as a tree of text. The two are a key of `assignment`."""
        from .formats.why import explanation

        if (shape, node) not in self.assignment:
            raise ShaclcError(f"{shape} was not evaluated at {node}; both are written as in N-Triples")
        return explanation(self._listing, (shape, node))

    def to_dict(self, *, details: bool = False) -> dict[str, Any]:
        """The JSON report. With `details`, each result has its causes."""
        return report_dict(self._with(details=details))

    def to_graph(self, *, details: bool = False) -> "rdflib.Graph":
        """The W3C validation report. With `details`, causes hang from each result by sh:detail."""
        from .formats.w3c import report_triples, to_graph

        return to_graph(self._listing, report_triples(self._with(details=details)))

    def render(self, format: str = "text", *, details: bool = False, max_results: int | None = None) -> str:
        """The report in any format of `shaclc validate -f`."""
        if format not in FORMATS:
            raise ShaclcError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
        if max_results is not None and max_results < 0:
            raise ShaclcError(f"max_results cannot be negative: {max_results}")
        stream = io.StringIO()
        FORMATS[format].write(self._with(details=details, max_results=max_results), stream)
        return stream.getvalue()

    def _with(self, **changes: Any) -> Listing:
        return Listing(self._listing.findings, replace(self._listing.options, **changes))

    def __bool__(self) -> bool:
        return self.conforms

    def __repr__(self) -> str:
        return f"<Report {self.status}, {self._listing.severities.total()} results>"


def listing_of(report: Report, options: ReportOptions) -> Listing:
    return Listing(report._listing.findings, options)


def with_options(report: Report, options: ReportOptions) -> Report:
    """For a report that is fresh from a validation."""
    changed = copy.copy(report)
    changed._listing = listing_of(report, options)
    return changed
