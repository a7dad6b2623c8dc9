"""The words about a report as a whole, which the formats for people share."""

from collections.abc import Mapping

from ....compiler.rdf.terms import SH, Term
from ....compiler.shapes.paths import SELF
from ...explanations.wording import parameter_name
from ..listing import Listing, Section
from ..result import PARADOX

VERDICTS = {
    "valid": "Conforms",
    "invalid": "Does not conform",
    "inconsistent": "Inconsistent",
    "undecided": "Undecided",
}
_SEVERITIES = {
    SH.Violation: "violation",
    SH.Warning: "warning",
    SH.Info: "info",
    SH.Debug: "debug result",
    SH.Trace: "trace result",
}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def tally(counts: Mapping[str, int]) -> str:
    """`3 targets, 2 invalid`."""
    amiss = [f"{counts[key]:,} {key}" for key in ("invalid", "inconsistent", "undecided") if counts[key]]
    return ", ".join([counted(counts["total"], "target"), *amiss])


def overview(listing: Listing) -> str:
    """What follows the verdict."""
    results = [
        counted(number, severity_noun(listing, severity)) + " (allowed)" * (severity in listing.allowed)
        for severity, number in listing.severities.items()
    ]
    return "; ".join(filter(None, (tally(listing.findings.targets), ", ".join(results))))


def severity_noun(listing: Listing, severity: Term) -> str:
    return _SEVERITIES.get(severity) or f"{listing.wording.term(severity)} result"


def constraint_title(listing: Listing, section: Section) -> str:
    """`sh:minCount on ex:name`."""
    kind, wording = section.kind, listing.wording
    if not kind.constraint:
        return "a paradox" if kind.component == PARADOX else "the shape as a whole"
    is_standard = kind.component.startswith(f"<{SH.base}")
    name = f"sh:{parameter_name(kind.component)}" if is_standard else wording.term(kind.component)
    return name if kind.shape.path == SELF else f"{name} on {wording.path(kind.shape.path)}"


def example(listing: Listing, focus: Term, value: Term) -> str:
    term = listing.wording.term
    return f"{term(focus)} → {term(value)}" if value and value != focus else term(focus)
