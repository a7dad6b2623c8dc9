"""The validation report, as users of the API hold it."""

import io
from functools import cached_property
from typing import TYPE_CHECKING, Any, TextIO

from ...compiler.support.collector import no_collection
from ...compiler.support.errors import ShaclcError
from ..support import checks
from ..support.lease import Closable
from .formats.registry import FORMATS
from .listing import Listing
from .result import Result

if TYPE_CHECKING:
    import rdflib

_VALUES = {"true": True, "false": False, "undefined": None}


class Report(Closable):
    """What a validation found. It keeps the data graph's tables until it is closed or dropped."""

    def __init__(self, listing: Listing) -> None:
        super().__init__(listing.lease)
        self._listing = listing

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
        """The problems in the input that were not errors."""
        return list(self._listing.findings.warnings)

    @property
    def skipped(self) -> list[dict[str, Any]]:
        """The constraints that `skip_unsupported` left out, each with its `shape`, `message`, `file` and `line`."""
        return self._listing.skipped_dicts()

    @cached_property
    def results(self) -> list[Result]:
        """The top-level results, grouped by constraint, the most severe first."""
        self._require_open()
        with no_collection():
            return [result for batch in self._listing.batches() for result in self._listing.results(batch)]

    @cached_property
    def resolved(self) -> list[Result]:
        """If a change was validated, the results that it takes away. `results` are then those that it brings."""
        self._require_open()
        return [result for batch in self._listing.resolved_batches() for result in self._listing.results(batch)]

    @cached_property
    def assignment(self) -> dict[tuple[str, str], bool | None]:
        """For each (shape, node) that was evaluated: True, False, or None for undefined."""
        self._require_open()
        return {(shape, node): _VALUES[value] for shape, node, value in self._listing.findings.outcome.assignment()}

    def explain(self, shape: str, node: str) -> str:
        """Explain why a shape has its value at a node, as a tree of text. The two are a key of `assignment`."""
        from .formats.why import explanation

        self._require_open()
        if (checks.text("shape", shape), checks.text("node", node)) not in self.assignment:
            raise ShaclcError(f"{shape} was not evaluated at {node}; both are written as in N-Triples")
        return explanation(self._listing, (shape, node))

    def to_dict(self, *, details: bool = False) -> dict[str, Any]:
        """Return the JSON report as a dictionary. With `details`, each result has its causes."""
        from .formats.json_format import report_dict

        return report_dict(self._detailed(details))

    def to_graph(self, *, details: bool = False) -> "rdflib.Graph":
        """Return the W3C validation report. With `details`, causes hang from each result by sh:detail."""
        from .formats.w3c import report_triples, to_graph

        return to_graph(self._listing, report_triples(self._detailed(details)))

    def render(self, format: str = "text", *, details: bool = False, max_results: int | None = None) -> str:
        """Return the report as a string, in any format of `shaclc validate -f`."""
        self.write(stream := io.StringIO(), format, details=details, max_results=max_results)
        return stream.getvalue()

    def write(
        self, stream: TextIO, format: str = "text", *, details: bool = False, max_results: int | None = None
    ) -> None:
        """Write what `render` returns to a stream, so that millions of results need not fit in memory."""
        writer = FORMATS[checks.choice("format", format, FORMATS)]
        listing = self._detailed(details)
        if checks.whole_number("max_results", max_results, least=0) is not None:
            listing = listing.with_options(max_results=max_results)
        writer.write(listing, stream)

    def _detailed(self, details: bool) -> Listing:
        self._require_open()
        return self._listing.with_options(details=checks.flag("details", details))

    def _repr_html_(self) -> str | None:
        """Return the HTML that a notebook shows, or None once the report is closed."""
        from .formats.notebook import notebook_html

        return notebook_html(self._listing) if self._lease.close.alive else None

    def __bool__(self) -> bool:
        return self.conforms

    def __repr__(self) -> str:
        skipped = f", {len(self._listing.skipped)} skipped" if self._listing.skipped else ""
        return f"<Report {self.status}, {self._listing.severities.total()} results{skipped}>"
