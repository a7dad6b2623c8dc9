"""Writes the report as JUnit XML: a suite for each shape, with a case for each failing constraint."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import TextIO
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ....compiler.rdf.terms import SH, Term
from ....compiler.support.errors import ShaclcError
from ....compiler.support.words import printable
from ...explanations.tree import drawn_lines
from ..listing import CheckedInput, Listing
from ..result import Section, short_name
from . import phrases

_TOTALS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


def write_junit(listing: Listing, stream: TextIO) -> None:
    _write(_suites(listing, ""), stream)


def write_junit_each(inputs: Iterable[CheckedInput], stream: TextIO) -> None:
    """Write one document for several inputs. Each suite's name starts with that of its input."""
    suites: list[Element] = []
    for name, listing in inputs:
        if isinstance(listing, ShaclcError):
            suites.append(Element("testsuite", name=printable(name)))
            _add_error(suites[-1], "input", "error", str(listing))
        else:
            suites += _suites(listing, f"{name}: ")
    _write(suites, stream)


def _write(suites: Iterable[Element], stream: TextIO) -> None:
    root = Element("testsuites", name="shaclc")
    root.extend(list(suites))
    for holder in (root, *root):
        for total, tag in _TOTALS.items():
            holder.set(total, str(sum(1 for _ in holder.iter(tag))))
    indent(root)
    stream.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n')


def _suites(listing: Listing, prefix: str) -> Iterator[Element]:
    """Yield a suite for each shape, and one more for any timeout, skipped constraints and warnings."""
    by_shape: dict[Term, list[Section]] = defaultdict(list, {shape: [] for shape in listing.findings.tallies})
    for section in listing.sections():
        by_shape[section.target_shape].append(section)
    for shape, sections in by_shape.items():
        yield _suite(listing, printable(prefix + listing.label(shape)), shape, sections)
    about_the_run, searched = Element("testsuite", name=printable(f"{prefix}shaclc")), listing.findings.outcome.searched
    if searched and searched.cutoff:
        _add_error(about_the_run, "search", "undecided", f"{searched.cutoff.reason}: {phrases.overview(listing)}")
    for defect in listing.skipped:
        name = printable(f"the constraint at {defect.at}")
        case = SubElement(about_the_run, "testcase", classname=about_the_run.attrib["name"], name=name)
        SubElement(case, "skipped", message=printable(defect.error))
    if warnings := listing.findings.warnings:
        SubElement(about_the_run, "system-err").text = "\n".join(f"warning: {printable(text)}" for text in warnings)
    if len(about_the_run):
        yield about_the_run


def _add_error(suite: Element, name: str, error_type: str, message: str) -> None:
    case = SubElement(suite, "testcase", classname=suite.attrib["name"], name=name)
    SubElement(case, "error", type=error_type, message=printable(message))


def _suite(listing: Listing, label: str, shape: Term, sections: Sequence[Section]) -> Element:
    suite, tally = Element("testsuite", name=label), listing.findings.tallies.get(shape)
    for section in sections:
        title, severity = printable(phrases.constraint_title(listing, section)), section.shape.severity
        case = SubElement(suite, "testcase", classname=label, name=title)
        amount, heading = phrases.amount(listing, section), []
        if severity in listing.allowed:
            body = SubElement(case, "system-out")
            if severity in (SH.Debug, SH.Trace):  # only a failure has an attribute for the severity
                heading.append(amount)
        else:
            body = SubElement(case, "failure", type=printable(short_name(severity)), message=printable(amount))
        body.text = "\n".join(map(printable, chain(heading, _lines(listing, section))))
    if tally and not sections:
        case = SubElement(suite, "testcase", classname=label, name="all constraints")
        if not tally["total"] or tally["undecided"]:
            SubElement(case, "skipped", message=phrases.tally(tally))
    return suite


def _lines(listing: Listing, section: Section) -> Iterator[str]:
    for batch in section.batches():
        message = listing.message(batch.type)
        for focus, value, causes in zip(batch.foci, batch.values, listing.details(batch), strict=True):
            yield f"{phrases.example(listing, focus, value)}: {message}"
            yield from drawn_lines(causes)
    if section.unlisted:
        yield f"... and {section.unlisted:,} more"
