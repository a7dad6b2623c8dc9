"""The report formats, by the names and suffixes that users give."""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, TextIO

from ....compiler.support.records import record

if TYPE_CHECKING:
    from ..listing import CheckedInput, Listing


@record
class Format:
    """A report format: its file suffix, and where its writers are.

    The module is imported on first use. It has `function` for one report, and `function_each` for several.
    """

    suffix: str
    module: str
    function: str
    for_people: bool = False

    def write(self, listing: "Listing", stream: TextIO) -> list[str]:
        """Write one report, and return any warnings about the document itself."""
        return getattr(import_module(f".{self.module}", __package__), self.function)(listing, stream) or []

    def write_each(self, inputs: Iterable["CheckedInput"], stream: TextIO) -> list[str]:
        """Write one document with the reports on several inputs, and return any warnings about it."""
        return getattr(import_module(f".{self.module}", __package__), f"{self.function}_each")(inputs, stream) or []


FORMATS = {
    "text": Format(".txt", "text", "write_text", for_people=True),
    "json": Format(".json", "json_format", "write_json"),
    "html": Format(".html", "html_format", "write_html", for_people=True),
    "sarif": Format(".sarif", "sarif", "write_sarif"),
    "junit": Format(".xml", "junit", "write_junit"),
    "csv": Format(".csv", "csv_format", "write_csv"),
    "turtle": Format(".ttl", "w3c", "write_turtle"),
    "ntriples": Format(".nt", "w3c", "write_ntriples"),
    "rdfxml": Format(".rdf", "w3c", "write_rdfxml"),
    "jsonld": Format(".jsonld", "w3c", "write_jsonld"),
}


def write_assignment(listing: "Listing", stream: TextIO) -> None:
    """Write a line for each shape and node that was evaluated: shape, node and value, separated by tabs."""
    stream.writelines("\t".join(row) + "\n" for row in listing.findings.outcome.assignment())
