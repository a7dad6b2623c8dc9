"""Runs the full parser, pyoxigraph's, which turns text in any syntax into canonical N-Quads.

What it would wrongly refuse or drop is masked before, and unmasked after: an IRI with a second `#`, which published
files have (its lenient mode would pass every other bad IRI too); `xml:lang=""`, which switches a language off; and a
blank node label that JSON-LD allows and Turtle does not.
"""

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import field
from itertools import chain, islice, repeat, starmap
from operator import itemgetter
from types import SimpleNamespace
from typing import Any

import pyoxigraph as ox

from ....compiler.rdf.terms import literal
from ....compiler.support.errors import Location, ShaclcError
from ....compiler.support.records import record
from ....compiler.support.words import printable
from ..files.streams import Pieces, SyntaxFault, check_utf8, count_lines, with_line_feeds
from ..syntaxes import JSON_LD, Syntax
from .nquads import canonical_start, https_terms

# A mask is made of this random text, which no input holds. One inside a string or a comment is taken out again too.
MARK = f"{os.urandom(4).hex()}-{os.urandom(4).hex()}"
NO_LANGUAGE = f"x-{MARK}"
_HASH = f"z{MARK}/"  # ends in a delimiter as `#` does, or JSON-LD would not take the IRI as a prefix
_LABEL = f"_:z{MARK}x"

# The first `#` is in an IRI or a string, or starts a comment; nothing that could end one comes before the second.
_TWO_HASHES = re.compile(rb"""#(?<![&\\]#)[^\s<>"'\\#]*+#[^\s<>"'\\]*+""")
_LATER_HASH = rb"(?<!&)#"
_STRING_OR_MASKED_IRI = rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"|<(?!<)([^<>]*%s[^>]*)>' % _HASH.encode()


MAX_TRIPLE_DEPTH = 100
TOO_DEEP = f"triple terms nest deeper than the limit of {MAX_TRIPLE_DEPTH}"

# A triple term can hold another only as its object. So between two openings of a nest stand a subject and a predicate,
# and no literal. That holds whatever came before, so there is no need to know where strings begin and end.
_GAP = rb'(?:[^<"#\\)]++|<(?!<\()[^>\r\n]*+>|\\.|#[^\r\n]*+)*+'
_NEST = rb"(?:<<\(" + _GAP + rb")++"


_BATCH = 1 << 13  # triples; Ctrl-C is heard between batches
_DIRECTION = rb'--(?:ltr|rtl)(?= [^"\n]*\n)'
_MIN_BYTES_FOR_PATTERN = 1 << 17  # compiling the pattern of canonical lines takes as long as parsing so many
_PLACE = re.compile(r"Parser error (?:at|between) line [^:]*: ")


@record
class Context:
    """Holds all that a parser carries from one statement to the next, so that another can go on from there."""

    base: str
    prefixes: Mapping[str, str] = field(default_factory=dict)
    in_graph: bool = False  # between the braces of some graph of TriG, whose name is not kept

    def header(self) -> bytes:
        """Return one line of Turtle or TriG that puts a new parser in this context."""
        directives = "".join(f"@prefix {prefix}: <{iri}> . " for prefix, iri in self.prefixes.items())
        return (f"{directives}{{ " if self.in_graph else directives).encode()


@record
class Batch:
    """Holds some parsed triples as text, with the parser's context and the IRIs to warn of."""

    quads: bytes  # canonical N-Quads, with the parser's own blank node labels
    context: Context
    suspects: tuple[str, ...]  # IRIs to warn of
    opening_prefixes: Mapping[str, str] = field(default_factory=dict)  # those declared before the first triple


def parse(blocks: Iterable[bytes], syntax: Syntax, context: Context, name: str) -> Iterator[Batch]:
    """Parse blocks from `FileParser.prepared` into batches. The last batch is empty, and has the final context."""
    header = context.header()
    stream = Pieces(_guarded(chain([header + b"\n"] if header else [], blocks), syntax, name))
    parser = _parser(io.BufferedReader(stream), syntax, context, name)
    return _batches(parser, parser, syntax, context, name, skipped_lines=1 if header else 0)


def parse_verified(parser: ox.QuadParser, syntax: Syntax, context: Context, name: str) -> list[Batch]:
    """Return the batches of a lenient parser, and raise `SyntaxFault` unless all the terms that it gives are valid."""
    return list(_batches(parser, parser, syntax, context, name, serialize=_verified_text))


def _text(quads: Iterable[ox.Quad]) -> bytes:
    return ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b""


def _verified_text(quads: Iterable[ox.Quad]) -> bytes:
    """Serialize quads that nothing has checked, and raise `SyntaxError` unless they are valid.

    They are if each gives one canonical triple, or else if the strict parser reads them back the same. That the text is
    valid is not enough, since one bad term may print as several good ones.
    """
    listed = list(quads)
    text = _text(listed)
    is_large = len(text) >= _MIN_BYTES_FOR_PATTERN
    if is_large and text.count(b"\n") == len(listed) and canonical_start(text, has_graphs=False) == len(text):
        return text
    again = list(ox.parse(text, ox.RdfFormat.N_QUADS))
    if len(again) != len(listed) or not all(starmap(_is_same, zip(listed, again, strict=True))):
        raise SyntaxError("a term is not valid")
    return _text(again)


def _is_same(quad: ox.Quad, other: ox.Quad) -> bool:
    """Compare two quads, of which the first may have capitals in its language tag."""
    return quad == other or (quad.graph_name == other.graph_name and str(quad).lower() == str(other).lower())


def parse_lines(blocks: Iterable[bytes], syntax: Syntax, context: Context, name: str) -> Iterator[Batch]:
    """Parse N-Triples or N-Quads as `parse` does, but pass on the lines that are canonical already."""
    line = 1
    for block in blocks:
        done = canonical_start(block, syntax.has_graphs) if len(block) >= _MIN_BYTES_FOR_PATTERN else 0
        if done:
            yield Batch(block[:done], context, https_terms(block[:done]))
        if done < len(block):
            try:
                batch = parse_piece(block[done:], syntax, context, name)
            except SyntaxFault as fault:
                raise fault.on_line(line + count_lines(block[:done]) + (fault.place.line or 1) - 1) from None
            if batch.quads:
                yield batch
        line += count_lines(block)
    yield Batch(b"", context, ())


def parse_with_offsets(
    text: bytes, syntax: Syntax, context: Context, name: str
) -> tuple[list[Batch], bytes, list[int]]:
    """Parse a whole text, and return the batches, the text as the parser saw it, and an offset for each quad.

    The offset is that of the end of the quad's last line. In the returned text, each line ends in a line feed.
    """
    text, offsets = b"".join(_guarded([text], syntax, name)), list[int]()
    lines = with_line_feeds(text)
    stream, exact = io.BytesIO(lines), io.BytesIO(text)  # a long string keeps its carriage returns
    read = stream.readline if lines == text else lambda size: exact.read(len(stream.readline(size)))
    parser = _parser(SimpleNamespace(read=read), syntax, context, name)
    noted = map(itemgetter(0), zip(parser, map(offsets.append, iter(stream.tell, None)), strict=False))
    return list(_batches(parser, noted, syntax, context, name)), lines, offsets


def parse_piece(piece: bytes, syntax: Syntax, context: Context, name: str) -> Batch:
    """Parse whole statements, cut from a file in a syntax that needs no preparing. Lines count from the cut."""
    check_utf8(piece, name)
    try:
        batches = list(parse([piece], syntax, context, name))
    except SyntaxFault as fault:
        raise (fault if fault.place.line else with_line(fault, [piece], syntax, context)) from None
    suspects = tuple(iri for batch in batches for iri in batch.suspects)
    return Batch(b"".join(batch.quads for batch in batches), batches[-1].context, suspects)


def with_line(fault: SyntaxFault, blocks: Iterable[bytes], syntax: Syntax, context: Context) -> SyntaxFault:
    """Give a line to a fault that has none, by handing the parser one line at a time until it fails again."""
    line = 0

    def lines() -> Iterator[bytes]:
        nonlocal line
        for block in blocks:
            for text in block.splitlines(keepends=True):
                yield text
                line += text.endswith((b"\n", b"\r"))

    name = fault.place.file
    parser = _parser(Pieces(_guarded(chain([context.header()], lines()), syntax, name)), syntax, context, name)
    try:
        for _ in _batches(parser, parser, syntax, context, name, size=1):
            pass
    except SyntaxFault as first:
        return first.on_line(first.place.line or line + 1)
    return fault


def checked(blocks: Iterable[bytes], name: str, line: int = 1) -> Iterator[bytes]:
    """Yield the blocks, after checking that each is valid UTF-8."""
    for block in blocks:
        check_utf8(block, name, line)
        line += count_lines(block)
        yield block


def is_valid_iri(text: str) -> bool:
    try:
        return bool(ox.NamedNode(text))
    except ValueError:
        return False


def _guarded(blocks: Iterable[bytes], syntax: Syntax, name: str) -> Iterator[bytes]:
    """Yield the blocks as the parser may see them: with any second `#` masked, and no triple term too deep."""
    return map(mask_hashes, _depth_checked(blocks, name) if syntax.is_turtle_family else blocks)


def _depth_checked(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Yield the blocks of whole lines, but fail at triple terms so deep that the parser would overflow its stack."""
    depth = 0  # of the nest that was open at the end of the last block
    for block in blocks:
        if depth or b"<<(" in block:
            text, depth = b"<<(" * depth + block, 0
            for nest in re.finditer(_NEST, text):
                openings = nest[0].count(b"<<(")
                if openings > MAX_TRIPLE_DEPTH:
                    yield block[: max(0, nest.start() - len(text) + len(block))]
                    raise SyntaxFault(TOO_DEEP, Location(name))
                depth = openings if nest.end() == len(text) else 0
        yield block


def _parser(stream: Any, syntax: Syntax, context: Context, name: str) -> ox.QuadParser:
    try:
        return ox.parse(stream, ox.RdfFormat.from_media_type(syntax.media_type), base_iri=context.base)
    except ValueError as error:
        raise ShaclcError(f"<{context.base}> cannot serve as a base IRI: {error}", Location(name)) from None


def _batches(
    parser: ox.QuadParser,
    quads: Iterator[ox.Quad],
    syntax: Syntax,
    context: Context,
    name: str,
    skipped_lines: int = 0,
    size: int = _BATCH,
    serialize: Callable[[Iterable[ox.Quad]], bytes] = _text,
) -> Iterator[Batch]:
    prefixes: dict[str, str] = {}
    # XML forgets its prefixes when the root closes, so they are also noted after the first triple.
    for count in chain([1], repeat(size)):
        try:
            text = serialize(islice(quads, count))
        except SyntaxError as error:
            raise _fault(error, syntax, name, skipped_lines) from None
        except MemoryError as error:
            if "buffer" not in str(error):
                raise
            raise SyntaxFault("a term is longer than the limit of 16 MiB, or is not closed", Location(name)) from None
        if not text or not prefixes:
            prefixes |= {prefix: unmask_text(iri) for prefix, iri in parser.prefixes.items()}
        if not text:
            yield Batch(b"", Context(unmask_text(parser.base_iri or context.base), prefixes), ())
            return
        if syntax == JSON_LD and (b"--ltr " in text or b"--rtl " in text):  # JSON-LD 1.1 drops directions
            text = re.sub(_DIRECTION, b"", text)
        text, doubled = unmask(text)
        yield Batch(text, context, doubled + https_terms(text), prefixes)


def _fault(error: SyntaxError, syntax: Syntax, name: str, skipped: int) -> SyntaxFault:
    cause = _PLACE.sub("", unmask_text(error.msg), count=1)
    line, column = error.lineno and error.lineno - skipped, error.offset
    if syntax.is_line_based and line and line > 1 and column == 1 and "followed by a dot" in cause:
        line, column = line - 1, None  # the parser names the line after the one that lacks its dot
    return SyntaxFault(f"not valid {syntax.title}: {printable(cause[:300])}", Location(name, line, column))


def mask_hashes(data: bytes) -> bytes:
    """Hide each `#` after the first of an IRI from the parser."""
    return _TWO_HASHES.sub(lambda run: b"#" + re.sub(_LATER_HASH, _HASH.encode(), run[0][1:]), data)


def masked_label(label: str) -> str:
    """Return a blank node label that the parser accepts, to stand for one that only JSON-LD allows."""
    return _LABEL + label.encode(errors="surrogatepass").hex()


def unmask(quads: bytes) -> tuple[bytes, tuple[str, ...]]:
    """Take the marks out of N-Quads, and list the IRIs that have a second `#`."""
    if MARK.encode() not in quads:
        return quads, ()
    masked = re.findall(_STRING_OR_MASKED_IRI, quads) if _HASH.encode() in quads else []
    text = re.sub(rf'(\\?"){_LABEL}([0-9a-f]*)', _label_in_a_literal, quads.decode())
    return unmask_text(text).encode(), tuple(dict.fromkeys(unmask_text(iri.decode()) for iri in masked if iri))


def _label_in_a_literal(found: re.Match[str]) -> str:
    import json

    text = bytes.fromhex(found[2]).decode(errors="replace")
    if found[1] != '"':  # it is a string inside a JSON literal
        text = json.dumps(text, ensure_ascii=False)[1:-1]
    return found[1] + literal(text)[1:-1]


def unmask_text(text: str) -> str:
    """Take the masks for `#` and for an empty language out of a text."""
    if MARK not in text:
        return text
    return re.sub(f"@?{NO_LANGUAGE}(?:--ltr|--rtl)?", "", text).replace(_HASH, "#")
