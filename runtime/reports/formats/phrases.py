"""The phrases about a report as a whole that the formats for people share."""

from collections import Counter
from collections.abc import Mapping

from ....compiler.rdf.terms import SH, Term
from ....compiler.shapes.paths import SELF
from ....compiler.shapes.schema import component_name
from ....compiler.support.words import counted
from ..listing import Listing
from ..result import PARADOX, Section, is_shacl_term

_VERDICTS = {"valid": "Conforms", "invalid": "Does not conform", "inconsistent": "Paradox", "undecided": "Undecided"}
_NOT_VALID = {"invalid": "invalid", "inconsistent": "in a paradox", "undecided": "undecided"}
_SEVERITIES = {
    SH.Violation: "violation",
    SH.Warning: "warning",
    SH.Info: "info",
    SH.Debug: "debug result",
    SH.Trace: "trace result",
}


def _checked_nothing(listing: Listing) -> bool:
    return listing.conforms and not listing.findings.targets["total"] and listing.findings.resolved is None


def shown_status(listing: Listing) -> str:
    """Return the status to colour the verdict by. A run that checked nothing, or skipped something, is no pass."""
    return "undecided" if _checked_nothing(listing) or (listing.conforms and listing.skipped) else listing.status


def verdict(listing: Listing) -> str:
    """Return the first words of a report, such as `Does not conform`."""
    if _checked_nothing(listing):
        return "Nothing was checked"
    return "Partly checked" if listing.conforms and listing.skipped else _VERDICTS[listing.status]


def with_skipped(listing: Listing, text: str) -> str:
    """Append the number of skipped constraints, if there are any: `3 targets; 1 constraint skipped`."""
    return f"{text}; {counted(len(listing.skipped), 'constraint')} skipped" if listing.skipped else text


def tally(counts: Mapping[str, int]) -> str:
    """Word the numbers of targets by status: `3 targets, 2 invalid`."""
    not_valid = [f"{counts[status]:,} {words}" for status, words in _NOT_VALID.items() if counts[status]]
    return ", ".join([counted(counts["total"], "target"), *not_valid])


def overview(listing: Listing) -> str:
    """Return the summary that follows the verdict: `3 targets, 2 invalid; 4 violations, 1 warning`."""
    severities: Counter[Term] = Counter()
    for section in listing.sections():
        if section.component != PARADOX:
            severities[section.shape.severity] += section.total
    results = [
        _of_severity(listing, number, severity) + (" (allowed)" if severity in listing.allowed else "")
        for severity, number in severities.items()
    ]
    targets = listing.findings.targets
    if listing.findings.resolved is not None:
        return with_skipped(listing, _overview_of_change(listing, results))
    aside = listing.status == "inconsistent" and not targets["inconsistent"]
    parts = tally(targets), ", ".join(results), "a paradox at other nodes" if aside else ""
    return with_skipped(listing, "; ".join(filter(None, parts)))


def _overview_of_change(listing: Listing, results: list[str]) -> str:
    checked, resolved = listing.findings.targets["total"], sum(section.total for section in listing.resolved())
    brought = ", ".join(["a paradox"] * (listing.status == "inconsistent") + results)
    if not (checked or resolved or brought):
        return "the change affects no target"
    effect = f"the change brings {brought or 'no results'} and resolves {f'{resolved:,}' if resolved else 'none'}"
    return f"{effect}; {counted(checked, 'target')} checked"


def paradox_aside(listing: Listing) -> str:
    """Say why the run fails on a paradox that is at no target. Return an empty string if it does not."""
    if listing.status != "inconsistent" or listing.findings.targets["inconsistent"]:
        return ""
    if listing.plan.schema.magic:
        return "No target is in the paradox, but the shapes had to be checked at its nodes too, so the run fails."
    return "No target depends on the paradox. It fails the run only because --no-magic checks every node."


def amount(listing: Listing, section: Section) -> str:
    """Word the number of a section's results: `3 violations`."""
    if section.component == PARADOX:
        return counted(section.total, "node")
    return _of_severity(listing, section.total, section.shape.severity)


def _of_severity(listing: Listing, number: int, severity: Term) -> str:
    return counted(number, _SEVERITIES.get(severity) or f"{listing.wording.term(severity)} result")


def constraint_name(listing: Listing, section: Section) -> str:
    """Name a section's constraint: `sh:minCount`."""
    if not section.constraint:
        return "a paradox" if section.component == PARADOX else "the shape as a whole"
    if is_shacl_term(section.component):
        return f"sh:{component_name(section.component)}"
    return listing.wording.term(section.component)


def constraint_title(listing: Listing, section: Section) -> str:
    """Name a section's constraint with its path: `sh:minCount on ex:name`."""
    name, path = constraint_name(listing, section), section.shape.path
    return f"{name} on {listing.wording.path(path)}" if section.constraint and path != SELF else name


def example(listing: Listing, focus: Term, value: Term) -> str:
    """Show a result's focus node, and its value if that differs: `ex:ann → 42`."""
    term = listing.wording.term
    return f"{term(focus)} → {term(value)}" if value and value != focus else term(focus)
