"""Writes the report as SARIF 2.1.0, which code hosts and editors show beside the lines of a file."""

import hashlib
import json
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO
from urllib.parse import quote

from ....compiler.rdf.terms import SH, Term, local_name
from ....compiler.shapes.schema import component_name
from ....compiler.support.errors import Location, ShaclcError
from ....compiler.support.words import printable
from ...explanations.tree import drawn_lines
from ..listing import CheckedInput, Listing
from ..origins import THOROUGH, Places
from ..result import PARADOX, Result, Section, is_shacl_term
from . import phrases

SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_LEVELS = {SH.Warning: "warning", SH.Info: "note", SH.Debug: "note", SH.Trace: "note"}
_HOW_TO_EXPLAIN = "To see why a node fails, run `shaclc explain` on the same shapes and data, with `--focus NODE`."
_LONGEST_DESCRIPTION = 1_000  # GitHub takes 1,024 characters
_MOST_ON_GITHUB = 25_000  # results in one run


def write_sarif(listing: Listing, stream: TextIO) -> list[str]:
    return write_sarif_each([("", listing)], stream)


def write_sarif_each(inputs: Iterable[CheckedInput], stream: TextIO) -> list[str]:
    """Write one run, since a code host takes only one from a tool, and return the warnings about the log itself.

    The results come first, so that none is held back.
    """
    stream.write(f'{{\n"$schema": "{SCHEMA}",\n"version": "2.1.0",\n"runs": [{{\n"results": [')
    rules: dict[str, dict[str, Any]] = {}
    skipped: dict[str, None] = {}
    notifications: list[dict[str, Any]] = []
    separator, conforms, succeeded, written = "\n  ", True, True, 0
    for name, listing in inputs:
        if isinstance(listing, ShaclcError):
            place = {"physicalLocation": physical_location(listing.at or Location(name))}
            notifications.append({"level": "error", "message": plain_message(str(listing)), "locations": [place]})
            conforms = succeeded = False
            continue
        for result in _results(listing, rules):
            stream.write(separator + json.dumps(result))
            separator, written = ",\n  ", written + 1
        notifications += ({"level": "warning", "message": plain_message(text)} for text in _warnings(listing))
        conforms &= listing.conforms
        skipped |= dict.fromkeys(defect.error for defect in listing.skipped)
        succeeded &= listing.status != "undecided"
    warnings = [_too_many(written)] if written > _MOST_ON_GITHUB else []
    notifications += ({"level": "warning", "message": plain_message(text)} for text in warnings)
    distinct = list({json.dumps(each): each for each in notifications}.values())
    rest = {
        "tool": {"driver": {"name": "shaclc", "rules": list(rules.values())}},
        "invocations": [{"executionSuccessful": succeeded, "toolExecutionNotifications": distinct}],
        "properties": {"conforms": conforms, **({"skipped": list(skipped)} if skipped else {})},
    }
    stream.write(f"\n],{json.dumps(rest, indent=1)[1:]}]\n}}\n")
    return warnings


def _too_many(results: int) -> str:
    return (
        f"the SARIF log has {results:,} results, and GitHub refuses one with more than {_MOST_ON_GITHUB:,}; "
        "--max-results N lists fewer"
    )


def _warnings(listing: Listing) -> Iterator[str]:
    yield from listing.findings.warnings
    listed, total = listing.count_listed(), listing.severities.total()
    if listed < total:
        yield f"{listed:,} of {total:,} results are listed"


def _results(listing: Listing, rules: dict[str, dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Yield the listing's results as SARIF objects, and add the SARIF rules that they refer to to `rules`."""
    places, names = Places(listing.origins, listing.batches(), THOROUGH), listing.origins.data_names
    # A code host drops a result that has no file, so one that was not found is put at the top of the first.
    elsewhere = Location(names[0]) if names else None
    for section in listing.sections():
        rule = _rule(listing, section)
        rules.setdefault(rule["id"], rule)
        for batch in section.batches():
            for result, causes in zip(listing.results(batch), listing.details(batch), strict=True):
                value = result.value or ""
                statement = f"{phrases.example(listing, result.focus, value)}: {result.message}"
                yield {
                    "ruleId": rule["id"],
                    "level": _level(section.shape.severity),
                    "message": plain_message("\n".join([statement, *drawn_lines(causes)])),
                    "locations": [_location(places.of(result.focus, batch.type.path, value) or elsewhere, result)],
                    "partialFingerprints": {"shaclResult/v1": _fingerprint(rule["id"], result)},
                    "properties": result._asdict(),
                }


def _rule(listing: Listing, section: Section) -> dict[str, Any]:
    label = section.shape.label
    name = "paradox" if section.component == PARADOX else component_name(section.component)
    description = _description(listing, section)
    rule = {
        "id": printable(f"{label}/{name}"),
        "shortDescription": plain_message(f"{label}: {phrases.constraint_name(listing, section)}"),
        "fullDescription": plain_message(textwrap.shorten(description, _LONGEST_DESCRIPTION, placeholder="...")),
        "help": plain_message(f"{description}\n{_HOW_TO_EXPLAIN}"),
        "defaultConfiguration": {"level": _level(section.shape.severity)},
    }
    if is_shacl_term(section.component):
        return {**rule, "helpUri": f"https://www.w3.org/TR/shacl/#{local_name(section.component)}"}
    return rule


def _description(listing: Listing, section: Section) -> str:
    """Say what the rule demands, in words that do not depend on the data."""
    label = section.shape.label
    if section.component == PARADOX:
        return f"The recursive shape {label} contradicts itself at these nodes, so they get no verdict."
    demand = f"Each focus node of {label} must satisfy {phrases.constraint_title(listing, section)}."
    own = listing.wording.message(section.shape.messages)
    return f"{demand} {own}" if own else demand


def _level(severity: Term) -> str:
    return _LEVELS.get(severity, "error")


def plain_message(text: str) -> dict[str, str]:
    """Make a SARIF message that shows the text as it is.

    Even in plain text, SARIF takes `[words](address)` for a link, and `{0}` for a placeholder.
    """
    plain = "\n".join(map(printable, text.split("\n"))).replace("](", "] (")
    return {"text": plain.replace("{", "{{").replace("}", "}}")}


def _location(place: Location | None, result: Result) -> dict[str, Any]:
    logical = {"logicalLocations": [{"fullyQualifiedName": result.focus, "kind": "resource"}]}
    return {"physicalLocation": physical_location(place), **logical} if place else logical


def physical_location(place: Location) -> dict[str, Any]:
    """Convert a place to a SARIF physical location.

    A file under the working directory gets a relative address, which a code host can match to its repository.
    """
    path = Path(place.file)
    if path.is_absolute() and path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    address = path.as_uri() if path.is_absolute() else quote(path.as_posix(), errors="surrogateescape")
    return {"artifactLocation": {"uri": address}, **({"region": {"startLine": place.line}} if place.line else {})}


def _fingerprint(rule: str, result: Result) -> str:
    """Return a hash that identifies a result from run to run, even if its line moves."""
    return hashlib.sha256(json.dumps([rule, result.focus, result.path, result.value]).encode()).hexdigest()[:32]
