"""The report formats, by the names and suffixes that users give."""

from importlib import import_module
from typing import TYPE_CHECKING, TextIO

from ....compiler.support.records import record

if TYPE_CHECKING:
    from ..listing import Listing


@record
class Format:
    suffix: str
    module: str  # imported on first use
    function: str
    for_people: bool = False

    def write(self, listing: "Listing", stream: TextIO) -> None:
        getattr(import_module(f".{self.module}", __package__), self.function)(listing, stream)


FORMATS = {
    "text": Format(".txt", "text", "write_text", for_people=True),
    "json": Format(".json", "json_format", "write_json"),
    "html": Format(".html", "html_format", "write_html", for_people=True),
    "junit": Format(".xml", "junit", "write_junit"),
    "csv": Format(".csv", "csv_format", "write_csv"),
    "turtle": Format(".ttl", "w3c", "write_turtle"),
    "ntriples": Format(".nt", "w3c", "write_ntriples"),
    "rdfxml": Format(".rdf", "w3c", "write_rdfxml"),
    "jsonld": Format(".jsonld", "w3c", "write_jsonld"),
}


def write_assignment(listing: "Listing", stream: TextIO) -> None:
    stream.writelines("\t".join(row) + "\n" for row in listing.findings.outcome.assignment())
