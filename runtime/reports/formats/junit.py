"""The report as JUnit XML: a suite for each shape, with a case for each failing constraint."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TextIO
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ....compiler.rdf.terms import Term
from ....compiler.support.printable import printable
from ...explanations.tree import drawn
from ..listing import Listing, Section
from ..result import short_name
from . import phrases


def write_junit(listing: Listing, stream: TextIO) -> None:
    by_shape: dict[Term, list[Section]] = defaultdict(list, {shape: [] for shape in listing.findings.tallies})
    for section in listing.sections():
        by_shape[section.kind.target_shape].append(section)
    root = Element("testsuites", name="shaclc")
    root.extend(_suite(listing, shape, sections) for shape, sections in by_shape.items())
    searched = listing.findings.outcome.searched
    if searched and not searched.finished:
        case = SubElement(SubElement(root, "testsuite", name="shaclc"), "testcase", classname="shaclc", name="search")
        SubElement(case, "error", type="undecided", message=f"the time ran out: {phrases.overview(listing)}")
    for holder in (root, *root):
        for total, tag in {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}.items():
            holder.set(total, str(sum(1 for _ in holder.iter(tag))))
    indent(root)
    stream.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n')


def _suite(listing: Listing, shape: Term, sections: Sequence[Section]) -> Element:
    label, tally = printable(listing.plan.schema.shapes[shape].label), listing.findings.tallies.get(shape)
    suite = Element("testsuite", name=label)
    for section in sections:
        case = SubElement(
            suite, "testcase", classname=label, name=printable(phrases.constraint_title(listing, section))
        )
        severity = section.kind.shape.severity
        if severity in listing.allowed:
            body = SubElement(case, "system-out")
        else:
            amount = phrases.counted(section.total, phrases.severity_noun(listing, severity))
            body = SubElement(case, "failure", type=printable(short_name(severity)), message=printable(amount))
        body.text = "\n".join(map(printable, _lines(listing, section)))
    if tally and not sections:
        case = SubElement(suite, "testcase", classname=label, name="all constraints")
        if not tally["total"] or tally["undecided"]:
            SubElement(case, "skipped", message=phrases.tally(tally))
    return suite


def _lines(listing: Listing, section: Section) -> Iterator[str]:
    for group in section.listed:
        message = listing.message(group.kind)
        for focus, value, causes in zip(group.foci, group.values, listing.details(group), strict=True):
            yield f"{phrases.example(listing, focus, value)}: {message}"
            yield from (branches + tree.text for branches, _, tree in drawn(causes))
    if section.unlisted:
        yield f"... and {section.unlisted:,} more"
