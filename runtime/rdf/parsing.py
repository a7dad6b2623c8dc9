"""The full parser: any syntax in, canonical N-Quads out."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import field
from itertools import chain, islice, repeat

import pyoxigraph as ox

from ...compiler.support.errors import Location, ShaclcError
from ...compiler.support.printable import printable
from ...compiler.support.records import record
from .faults import SyntaxFault
from .masks import TRIPLE_TERM_MARK, mask, unmask, unmask_text
from .streams import Pieces, check_utf8
from .syntaxes import N_QUADS, N_TRIPLES, Syntax

_BATCH = 1 << 15  # triples; Ctrl-C is heard between batches
_PLACE = re.compile(r"Parser error (?:at|between) line [^:]*: ")
_RDF_1_2 = re.compile(rb'^\S+ \S+ (?:<<\(|".*"@[\w-]+--(?:ltr|rtl) [^"\n]*$)', re.MULTILINE)
_NO_RDF_1_2 = "RDF 1.2 triple terms, annotations and text directions are not supported: SHACL is defined on RDF 1.1"


@record
class Context:
    """All that a parser carries from one statement to the next."""

    base: str
    prefixes: Mapping[str, str] = field(default_factory=dict)


@record
class Batch:
    quads: bytes  # canonical N-Quads, with the parser's own blank node labels
    context: Context
    slips: tuple[str, ...]  # the IRIs with a second `#`


class LineFeed:
    """Hands out one line at a time, so that `line` tells how far a parser has come."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = blocks
        self.line = 0

    def __iter__(self) -> Iterator[bytes]:
        for block in self._blocks:
            for line in block.splitlines(keepends=True):
                self.line += 1
                yield line


def checked(blocks: Iterable[bytes], name: str, line: int = 1) -> Iterator[bytes]:
    for block in blocks:
        check_utf8(block, name, line)
        line += block.count(b"\n")
        yield block


def quad_parser(blocks: Iterable[bytes], syntax: Syntax, context: Context, name: str) -> ox.QuadParser:
    """Oxigraph's parser, on masked text. The context's prefixes take up a line before the first."""
    header = "".join(f"@prefix {prefix}: <{iri}> . " for prefix, iri in context.prefixes.items())
    stream = Pieces(map(mask, chain([f"{header}\n".encode()] if header else [], blocks)))
    try:
        return ox.parse(stream, ox.RdfFormat.from_media_type(syntax.media_type), base_iri=context.base)  # type: ignore[arg-type]
    except ValueError as error:
        raise ShaclcError(f"<{context.base}> cannot serve as a base IRI: {error}", Location(name)) from None


def parse(blocks: Iterable[bytes], syntax: Syntax, context: Context, name: str, size: int = _BATCH) -> Iterator[Batch]:
    """Parse blocks that `syntax.prepare` has seen. The last batch is empty, and has the final context."""
    parser = quad_parser(blocks, syntax, context, name)
    prefixes: dict[str, str] = {}
    # XML forgets its prefixes when the root closes, so they are also noted after the first triple.
    for count in chain([1], repeat(size)):
        try:
            quads = ox.serialize(islice(parser, count), format=ox.RdfFormat.N_QUADS) or b""
        except SyntaxError as error:
            raise _fault(error, syntax, name, skipped=1 if context.prefixes else 0) from None
        except MemoryError:
            raise SyntaxFault("a term is longer than the limit of 16 MiB, or is not closed", Location(name)) from None
        if not quads or not prefixes:
            prefixes |= {prefix: unmask_text(iri) for prefix, iri in parser.prefixes.items()}
        if not quads:
            yield Batch(b"", Context(unmask_text(parser.base_iri or context.base), prefixes), ())
            return
        if (b"<<(" in quads or b"--ltr " in quads or b"--rtl " in quads) and _RDF_1_2.search(quads):
            raise SyntaxFault(_NO_RDF_1_2, Location(name))
        quads, slips = unmask(quads)
        yield Batch(quads, context, slips)


def parse_piece(piece: bytes, syntax: Syntax, context: Context, name: str) -> Batch:
    """Parse whole statements, cut from a file in a syntax that needs no preparing. Lines count from the cut."""
    check_utf8(piece, name)
    try:
        batches = list(parse([piece], syntax, context, name))
    except SyntaxFault as fault:
        feed = LineFeed([piece])
        raise placed(fault, feed, parse(feed, syntax, context, name, size=1)) from None
    slips = tuple(slip for batch in batches for slip in batch.slips)
    return Batch(b"".join(batch.quads for batch in batches), batches[-1].context, slips)


def placed(fault: SyntaxFault, feed: LineFeed, again: Iterator[Batch]) -> SyntaxFault:
    """Give a line to a fault that has none. `again` parses `feed` one triple at a time."""
    if fault.place.line is not None:
        return fault
    try:
        for _ in again:
            pass
    except SyntaxFault as first:
        return first.on_line(first.place.line or feed.line)
    return fault


def _fault(error: SyntaxError, syntax: Syntax, name: str, skipped: int) -> SyntaxFault:
    cause = _PLACE.sub("", unmask_text(error.msg), count=1)
    line, column = error.lineno and error.lineno - skipped, error.offset
    if syntax in (N_TRIPLES, N_QUADS) and line and line > 1 and column == 1 and "followed by a dot" in cause:
        line, column = line - 1, None  # the parser names the line after the one that lacks its dot
    if TRIPLE_TERM_MARK in cause:
        return SyntaxFault(_NO_RDF_1_2, Location(name, line, column))
    return SyntaxFault(f"not valid {syntax.title}: {printable(cause[:300])}", Location(name, line, column))
