"""Reads one source from start to end with the full parser."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ...compiler.support.records import record
from ..options.reading import ReadOptions
from .faults import SyntaxFault
from .parsing import Batch, Context, LineFeed, checked, parse, placed, quad_parser
from .streams import Source
from .syntaxes import JSON_LD, N_QUADS, N_TRIPLES, RDF_XML, Syntax, candidates, syntax_by_suffix, syntax_named

_PROBE = 1 << 16
_FIRST_STATEMENT = re.compile(rb"^[ \t]*[^#\s].*", re.MULTILINE)


@record
class Reading:
    """A source, taken to be in one syntax."""

    source: Source
    syntax: Syntax
    options: ReadOptions

    def batches(self, advance: Callable[[int], None] | None = None) -> Iterator[Batch]:
        name = self.source.name
        try:
            yield from parse(self._prepared(self.source.blocks(advance=advance)), self.syntax, self._start(), name)
        except SyntaxFault as fault:
            raise self.placed(fault) from None

    def placed(self, fault: SyntaxFault) -> SyntaxFault:
        return fault if self.syntax == JSON_LD else placed(fault, *self._line_by_line())

    def lines(self) -> Iterator[int]:
        """The line on which each quad is complete. JSON-LD is read whole, so it gives none."""
        if self.syntax != JSON_LD:
            feed = LineFeed(self.source.blocks())
            # The file may have changed since it was read. A message without a line is still worth giving.
            with suppress(SyntaxError, ShaclcError):
                for _ in quad_parser(self._prepared(feed), self.syntax, self._start(), self.source.name):
                    yield feed.line

    def _line_by_line(self) -> tuple[LineFeed, Iterator[Batch]]:
        feed = LineFeed(self.source.blocks())
        return feed, parse(self._prepared(feed), self.syntax, self._start(), self.source.name, size=1)

    def _prepared(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        return self.syntax.prepare(checked(blocks, self.source.name), self.source, self.options)

    def _start(self) -> Context:
        return Context(self.source.base)


def read_whole(source: Source, options: ReadOptions, diagnostics: Diagnostics) -> tuple[Reading, list[Batch]]:
    """Parse a source in the first syntax that fits all of it."""
    faults = []
    for reading in _readings(source, options):
        try:
            batches = list(reading.batches())
        except SyntaxFault as fault:
            faults.append(fault)
        else:
            if any(batch.quads for batch in batches):
                _note_misleading_name(reading, diagnostics)
            elif not source.head(_PROBE).strip():
                diagnostics.warn("is empty", Location(source.name))
            note_slips([slip for batch in batches for slip in batch.slips], source, diagnostics)
            return reading, batches
    raise _likeliest(faults)


def probe(source: Source, options: ReadOptions, diagnostics: Diagnostics) -> Reading:
    """Choose the syntax of a large source by its first lines."""
    readings = _readings(source, options)
    head = source.head(_PROBE)
    reached = []
    for reading in readings:
        reached.append(_lines_accepted(head, reading) if len(readings) > 1 else math.inf)
        if reached[-1] == math.inf:
            break
    best = next(reading for reading, lines in zip(readings, reached, strict=False) if lines >= max(reached) - 1)
    if head.strip():
        _note_misleading_name(best, diagnostics)
    return best


@contextmanager
def doubting(reading: Reading) -> Iterator[None]:
    """Add to a fault that the syntax was a guess, where the name gave no hint and others begin alike."""
    try:
        yield
    except SyntaxFault as fault:
        if reading.syntax != N_TRIPLES or reading.options.format or syntax_by_suffix(reading.source.suffix):
            raise
        hint = "the file begins as N-Triples; if it is something else, say so with --input-format"
        raise SyntaxFault(f"{fault.cause} ({hint})", fault.place) from None


def note_slips(iris: Iterable[str], source: Source, diagnostics: Diagnostics) -> None:
    if distinct := list(dict.fromkeys(iris)):
        others = f", as do {len(distinct) - 1} more" if len(distinct) > 1 else ""
        at = source.find(f"#{distinct[0].split('#')[1]}#")
        diagnostics.slip(f"the IRI <{distinct[0]}> has a second '#'{others}; it should be written %23", at)


def _readings(source: Source, options: ReadOptions) -> list[Reading]:
    if named := source.format or options.format:
        return [Reading(source, syntax_named(named), options)]
    head = source.head(1 << 12)
    readings = [Reading(source, syntax, options) for syntax in candidates(source.suffix, head)]
    likeliest = readings[0]
    # A file that is named N-Triples and starts so is held to that, though Turtle would pass some of its mistakes.
    if likeliest.syntax in (N_TRIPLES, N_QUADS) and source.suffix in likeliest.syntax.suffixes:
        statement = _FIRST_STATEMENT.search(head)
        if statement and _lines_accepted(statement[0], likeliest) == math.inf:
            return [likeliest]
    return readings


def _lines_accepted(head: bytes, reading: Reading) -> float:
    """The line of the first fault. A statement that runs past the end of the head is none."""
    if reading.syntax in (RDF_XML, JSON_LD):
        return 0  # they are told by their first bytes, and these did not tell
    try:
        list(parse([head, b"\n"], reading.syntax, Context(reading.source.base), reading.source.name))
    except SyntaxFault as fault:
        if fault.place.line and fault.place.line <= len(head.splitlines()):
            return fault.place.line
    return math.inf


def _likeliest(faults: list[SyntaxFault]) -> SyntaxFault:
    """The fault in the syntax that got furthest. Parsers may blame neighbouring lines for the same mistake."""
    furthest = max(fault.place.line or 0 for fault in faults)
    return next(fault for fault in faults if (fault.place.line or furthest) >= furthest - 1)


def _note_misleading_name(reading: Reading, diagnostics: Diagnostics) -> None:
    named = syntax_by_suffix(reading.source.suffix)
    if named and named != reading.syntax and not reading.options.format:
        message = f"read as {reading.syntax.title}, though its name says {named.title}"
        diagnostics.warn(message, Location(reading.source.name))
