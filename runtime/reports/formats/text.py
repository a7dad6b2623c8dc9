"""The report for people: the verdict, then each shape with its failing constraints and a few examples."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TextIO

from ....compiler.rdf.terms import Term
from ..listing import Listing, Section
from . import phrases
from .terminal import BOLD, FAINT, RED, SEVERITY_STYLES, STATUS_STYLES, Page

_EXAMPLES = 3
_SECTIONS_ON_A_SCREEN = 4
_IDLE_SHAPES_NAMED = 8


def write_text(listing: Listing, stream: TextIO) -> None:
    page, tallies = Page(stream, listing.options), listing.findings.tallies
    by_shape: dict[Term, list[Section]] = defaultdict(list)
    sections = listing.sections(_EXAMPLES)
    for section in sections:
        by_shape[section.kind.target_shape].append(section)
    verdict = f"{phrases.VERDICTS[listing.status]}: {phrases.overview(listing)}", STATUS_STYLES[listing.status]
    page.line(*verdict)
    for shape, own in by_shape.items():
        page.line()
        page.line(_heading(listing, shape), BOLD)
        for section in own:
            _write_section(listing, section, page)
    _write_other_shapes(listing, [shape for shape in tallies if shape not in by_shape], page)
    if listing.options.max_results is None and any(section.unlisted for section in sections):
        page.line()
        page.line("--max-results N lists more, and -f csv, html or json lists all.", FAINT)
    if listing.options.width and len(sections) > _SECTIONS_ON_A_SCREEN:  # the first line has scrolled away
        page.line()
        page.line(*verdict)


def _heading(listing: Listing, shape: Term) -> str:
    tally = listing.findings.tallies.get(shape)
    return f"{listing.plan.schema.shapes[shape].label}: {phrases.tally(tally) if tally else 'no targets'}"


def _write_section(listing: Listing, section: Section, page: Page) -> None:
    severity = section.kind.shape.severity
    amount = phrases.counted(section.total, phrases.severity_noun(listing, severity))
    title = f"{amount}: {phrases.constraint_title(listing, section)}"
    page.line(title, SEVERITY_STYLES.get(severity, RED), "  ", " " * 8)
    for group in section.listed:
        page.line(listing.message(group.kind), indent="    ", further="    ")
        for focus, value, causes in zip(group.foci, group.values, listing.details(group), strict=True):
            page.line(phrases.example(listing, focus, value), indent="    - ", further="      ")
            page.trees(causes, "      ")
    if section.listed and section.unlisted:
        page.line(f"... and {section.unlisted:,} more", FAINT, "    ")


def _write_other_shapes(listing: Listing, shapes: Sequence[Term], page: Page) -> None:
    tallies = listing.findings.tallies
    matched = [shape for shape in shapes if tallies[shape]["total"]]
    idle = [listing.plan.schema.shapes[shape].label for shape in shapes if not tallies[shape]["total"]]
    if shapes:
        page.line()
    for shape in matched:
        tally = tallies[shape]
        page.line(_heading(listing, shape) + ", valid" * (tally["valid"] == tally["total"]))
    if idle:
        names = ", ".join(idle[:_IDLE_SHAPES_NAMED]) + ", ..." * (len(idle) > _IDLE_SHAPES_NAMED)
        page.line(f"{phrases.counted(len(idle), 'shape')} matched no node: {names}", FAINT)
