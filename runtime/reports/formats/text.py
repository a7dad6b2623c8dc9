"""Writes the report as text: the verdict, then each shape with its failing constraints and a few examples."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import TextIO

from ....compiler.rdf.terms import SH, Term
from ....compiler.support.errors import ShaclcError
from ....compiler.support.words import counted, printable
from ...explanations.tree import Tree, drawn
from ...options import ReportOptions
from ..listing import CheckedInput, Listing
from ..origins import QUICK, Places
from ..result import PARADOX, ResultBatch, Section
from . import phrases

BOLD, FAINT, RED, GREEN, YELLOW, CYAN = "1", "2", "31", "32", "33", "36"

STATUS_STYLES = {"valid": f"{BOLD};{GREEN}", "undecided": f"{BOLD};{YELLOW}"} | dict.fromkeys(
    ("invalid", "inconsistent"), f"{BOLD};{RED}"
)
SEVERITY_STYLES = {SH.Warning: YELLOW, SH.Info: CYAN, SH.Debug: FAINT, SH.Trace: FAINT}

_NARROWEST = 30
_EXAMPLES = 3
_SECTIONS_ON_A_SCREEN = 4
_SHAPES_NAMED = 5


class Page:
    """Writes lines to a stream, wrapped and coloured if the options ask for that."""

    def __init__(self, stream: TextIO, options: ReportOptions) -> None:
        self._stream = stream
        self._options = options

    def line(self, text: str = "", style: str = "", indent: str = "", further: str | None = None) -> None:
        """Write one line, whose continuation lines are indented by `further`.

        Lines break between words only, so that an IRI can be copied whole.
        """
        lines, width = [printable(text)], self._options.width
        further = indent + "  " if further is None else further
        if width and len(indent) + len(lines[0]) > width:
            available = max(width - len(further), _NARROWEST)
            lines = textwrap.wrap(lines[0], available, break_long_words=False, break_on_hyphens=False)
        for line in lines:
            self._stream.write(
                f"{indent}\x1b[{style}m{line}\x1b[0m\n" if style and self._options.colour else f"{indent}{line}\n"
            )
            indent = further

    def trees(self, trees: Sequence[Tree], indent: str = "") -> None:
        for first, further, tree in drawn(tuple(trees), indent):
            self.line(tree.text, "" if tree.subject else FAINT, first, further)


def write_text(listing: Listing, stream: TextIO) -> None:
    page = Page(stream, listing.options)
    page.line(*_headline(listing))
    _write_results(listing, page)
    if listing.findings.resolved is None:
        _write_other_shapes(listing, page)
    else:
        _write_resolved(listing, page)
    sections = listing.sections(_EXAMPLES)
    if listing.options.max_results is None and any(section.unlisted for section in sections):
        page.line()
        page.line("--max-results N lists more, and -f csv, html or json lists all.", FAINT)
    if listing.options.width and len(sections) > _SECTIONS_ON_A_SCREEN:  # the first line has scrolled away
        page.line()
        page.line(*_headline(listing))


def write_text_each(inputs: Iterable[CheckedInput], stream: TextIO) -> None:
    """Write a line for each input, followed by its results if it has any."""
    page, verdicts = Page(stream, ReportOptions()), Counter[str]()
    for name, listing in inputs:
        if isinstance(listing, ShaclcError):
            page.line(f"{name}: Error", STATUS_STYLES["invalid"])
            verdicts["error"] += 1
            continue
        page, (headline, style) = Page(stream, listing.options), _headline(listing)
        page.line(f"{name}: {headline}", style)
        verdicts[phrases.verdict(listing).lower()] += 1
        if listing.severities:
            _write_results(listing, page)
            page.line()
        stream.flush()
    if verdicts.total() > 1:
        counts = ", ".join(f"{verdict}: {number:,}" for verdict, number in verdicts.items())
        page.line(f"{counted(verdicts.total(), 'input')} ({counts})", BOLD)


def _headline(listing: Listing) -> tuple[str, str]:
    """Return the first line of the report, and its style."""
    style = STATUS_STYLES[phrases.shown_status(listing)]
    return f"{phrases.verdict(listing)}: {phrases.overview(listing)}", style


def _write_results(listing: Listing, page: Page) -> None:
    by_shape: dict[Term, list[tuple[Section, list[ResultBatch]]]] = defaultdict(list)
    for section in listing.sections(_EXAMPLES):
        by_shape[section.target_shape].append((section, list(section.batches())))
    listed = (batch for own in by_shape.values() for _, batches in own for batch in batches)
    places = Places(listing.origins, listed, QUICK)
    for shape, own in by_shape.items():
        page.line()
        page.line(_heading(listing, shape), BOLD)
        for section, batches in own:
            _write_section(listing, section, batches, places, page)
    if aside := phrases.paradox_aside(listing):
        page.line()
        page.line(aside)


def _heading(listing: Listing, shape: Term) -> str:
    label, tally = listing.label(shape), listing.findings.tallies.get(shape)
    if not tally:
        return f"{label}: no targets"
    return f"{label}: {phrases.tally(tally)}" + (", valid" if tally["valid"] == tally["total"] > 0 else "")


def _write_section(
    listing: Listing, section: Section, batches: Sequence[ResultBatch], places: Places, page: Page
) -> None:
    is_paradox = section.component == PARADOX
    amount, title = phrases.amount(listing, section), phrases.constraint_title(listing, section)
    style = SEVERITY_STYLES.get(section.shape.severity, RED)
    page.line(f"{amount} in {title}" if is_paradox else f"{amount}: {title}", style, "  ", " " * 8)
    for batch in batches:
        page.line(listing.message(batch.type), indent="    ", further="    ")
        # A paradox cannot be mended without seeing its triples.
        details = listing.causes(batch) if is_paradox and section.listed <= _EXAMPLES else listing.details(batch)
        for focus, value, causes in zip(batch.foci, batch.values, details, strict=True):
            place = places.of(focus, batch.type.path, value)
            example = phrases.example(listing, focus, value)
            page.line(f"{example} ({place})" if place else example, indent="    - ", further="      ")
            page.trees(causes, "      ")
    if section.listed and section.unlisted:
        page.line(f"... and {section.unlisted:,} more", FAINT, "    ")


def _write_resolved(listing: Listing, page: Page) -> None:
    if sections := listing.resolved(_EXAMPLES):
        page.line()
        page.line("Resolved", STATUS_STYLES["valid"])
    for section in sections:
        label, title = listing.label(section.target_shape), phrases.constraint_title(listing, section)
        page.line(f"{phrases.amount(listing, section)} of {label}: {title}", indent="  ", further=" " * 8)
        for batch in section.batches():
            for focus, value in zip(batch.foci, batch.values, strict=True):
                page.line(phrases.example(listing, focus, value), indent="    - ", further="      ")
        if section.listed and section.unlisted:
            page.line(f"... and {section.unlisted:,} more", FAINT, "    ")


def _write_other_shapes(listing: Listing, page: Page) -> None:
    """List the targeted shapes that have no results. Many valid ones share a line, unless details are wanted."""
    tallies, with_results = listing.findings.tallies, {section.target_shape for section in listing.sections()}
    others = [shape for shape in tallies if shape not in with_results]
    unmatched = [shape for shape in others if not tallies[shape]["total"]]
    valid = [shape for shape in others if tallies[shape]["valid"] == tallies[shape]["total"] > 0]
    summed_up = set(valid) if len(valid) > _SHAPES_NAMED and not listing.options.details else set()
    if others:
        page.line()
    for shape in others:
        if tallies[shape]["total"] and shape not in summed_up:
            page.line(_heading(listing, shape))
    if summed_up:
        targets = counted(sum(tallies[shape]["total"] for shape in valid), "target")
        page.line(f"{len(valid):,} shapes with {targets} are valid: {_some_names(listing, valid)}")
    if unmatched:
        page.line(f"{counted(len(unmatched), 'shape')} matched no node: {_some_names(listing, unmatched)}", FAINT)


def _some_names(listing: Listing, shapes: Sequence[Term]) -> str:
    names = ", ".join(listing.label(shape) for shape in shapes[:_SHAPES_NAMED])
    return f"{names}, ..." if len(shapes) > _SHAPES_NAMED else names
