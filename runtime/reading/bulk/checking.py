"""Checks a piece of a file, and leaves only text that `splitting` can take apart.

Text is called plain if a regular expression shows it to be valid and simple enough for that. All other text goes to the
full parser, and comes back as canonical N-Quads.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import field, replace
from typing import TypeAlias

from ....compiler.emitters.sql.clauses import DUCKDB
from ....compiler.rdf.terms import RDF
from ....compiler.support.errors import Location
from ....compiler.support.records import record
from ...engines.duckdb.cursor import Cursor, NotUtf8
from ..files.streams import SyntaxFault
from ..parsers.nquads import HTTPS_NAMESPACE, HTTPS_W3, LANGUAGE, PERCENT, SCHEME, UNRESERVED, has_https_namespace
from ..parsers.parsing import Batch, Context
from ..scopes import KEPT_LABEL
from ..syntaxes import TRIG, Syntax

FullParser: TypeAlias = Callable[[bytes, Context], Batch]

_MANY_PREFIXES = 64
_SAMPLE = 1 << 16
# A triple that follows each run of text that goes to the full parser. It comes out only if a statement ended there.
_DIVIDER = f"<x:{os.urandom(8).hex()}> <x:> <x:>".encode()
_DIVIDING_LINE = b"\n" + _DIVIDER + b" .\n"
_PARSED_DIVIDER = re.compile(_DIVIDER + rb'[^"\n]*\n')  # with a quote after it, it was swallowed by a long string
_DIRECTIVE = re.compile(rb"(?i)prefix\s*(?:#|[^\s:]*:\s*[<#])|base\s*[<#]")


# The patterns of plain text suit both RE2 and Python. They may miss valid text, but must never match invalid text.
# `_WIDE` is the `ucschar` of RFC 3987, as far as scripts in use reach.
_WIDE = "\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef\U00010000-\U0001fffd\U00020000-\U0002fffd"
_IN_PATH = rf"(?:[/?:@{UNRESERVED}{_WIDE}]|{PERCENT})"
_AUTHORITY = rf"//[{UNRESERVED}]*(?::[0-9]*)?"
_WITH_PATH = rf"(?:{_AUTHORITY}[/?]|/?[?:@{UNRESERVED}]){_IN_PATH}*"
_UNCLOSED_IRI = rf"<{SCHEME}(?:{_WITH_PATH}|{_AUTHORITY})(?:#{_IN_PATH}*)?"

IRI = f"{_UNCLOSED_IRI}>"
STRING = '"(?:[^"\\\\\\x00-\\x1F\\x7F\ufffe\uffff]|\\\\["\\\\btnfr])*"'

_RESOURCE = rf"(?:{IRI}|_:[A-Za-z0-9_](?:[A-Za-z0-9_.\-]*[A-Za-z0-9_\-])?)"
_LANGUAGE_IN_ANY_CASE = LANGUAGE.replace("a-z", "A-Za-z")
# Not xsd:string, which canonical text leaves out, and not rdf:langString, which needs a tag.
_CANONICAL_DATATYPE = f"<{SCHEME}{_WITH_PATH}(?:#{_IN_PATH}*)?(?:[A-Za-fh-z0-9]|ong)>"

_LETTER = "A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff"
_IN_NAME = rf"(?:[{_LETTER}0-9_:]|{PERCENT})"
_LOCAL_NAME = rf"(?:{_IN_NAME}(?:\.*(?:{_IN_NAME}|-))*)?"
_SHORTHAND = r"[+\-]?[0-9]+(?:\.[0-9]+)?(?:[eE][+\-]?[0-9]+)?|true|false"
_SPACE = r"[ \t\r\n]"


_ASCII_IRI = IRI.replace(_WIDE, "")  # Python takes long to compile wide ranges


@record
class Checked:
    """Holds the valid text of one piece, as lines and as plain Turtle statements."""

    lines: bytes = b""  # N-Triples or N-Quads, in the order of the file
    is_canonical: bool = True  # or the lines may have `^^xsd:string` and capitals in language tags
    statements: bytes = b""  # plain Turtle, with a dot and a line feed between statements
    namespaces: Mapping[str, str] = field(default_factory=dict)  # of those statements
    context: Context | None = None  # after the piece, if it can have changed
    suspects: tuple[str, ...] = ()


def check_piece(cursor: Cursor, piece: bytes, syntax: Syntax, context: Context, full: FullParser) -> Checked:
    """Check a piece, and have `full` parse whatever is not plain.

    An error is a `SyntaxFault` whose line counts from the start of the piece. For Turtle it may mean a wrong cut.
    """
    try:
        if syntax.is_line_based:
            checked = _check_lines(cursor, piece, syntax.has_graphs, context, full)
        elif piece.startswith((b"<", b"_")) and _is_canonical(cursor, piece, False):  # N-Triples are Turtle too
            checked = Checked(piece)
        else:
            checked = _check_statements(cursor, piece, syntax, context, full)
        if checked:
            return checked
    except (SyntaxFault, NotUtf8):
        pass  # the full parser fails on the whole piece too, and counts its lines as the file does
    batch = _parse_to_the_end(piece, syntax, context, full) if syntax == TRIG else full(piece, context)
    return Checked(batch.quads, context=batch.context, suspects=batch.suspects)


def _is_canonical(cursor: Cursor, text: bytes, has_graphs: bool) -> bool:
    """Return whether the text is all canonical lines, with no IRI to warn of.

    DuckDB finds that sooner than Python does, and without holding up other threads.
    """
    is_suspect = f"CASE WHEN contains(text, '{HTTPS_W3}') THEN regexp_matches(text, '{HTTPS_NAMESPACE}') ELSE false END"
    matches = f"regexp_full_match(text, {DUCKDB.text(canonical_lines(has_graphs))})"
    return bool(cursor.run(f"SELECT {matches} AND NOT {is_suspect} FROM (SELECT decode($1) AS text)", text)[0][0])


def _check_lines(cursor: Cursor, piece: bytes, has_graphs: bool, context: Context, full: FullParser) -> Checked | None:
    """Check N-Triples or N-Quads, parsing only the lines that are not plain.

    Return None if there is an `https:` namespace to warn of, so that the whole piece is parsed.
    """
    text = piece.replace(b"\r\n", b"\n") if b"\r" in piece else piece
    if _is_canonical(cursor, text, has_graphs):
        return Checked(text)
    if has_https_namespace(text):
        return None
    text = text.removesuffix(b"\n")
    others = _not_plain(cursor, text, "\n", plain_line(has_graphs))
    if not others:
        return Checked(text, is_canonical=False)
    lines = text.split(b"\n")
    runs = _runs(others)
    batch = full(b"".join([b"\n".join(lines[run]) + _DIVIDING_LINE for run in runs]), context)
    for run, parsed in zip(runs, _divided(batch, len(runs)), strict=True):
        lines[run] = [parsed[:-1], *[b""] * (run.stop - run.start - 1)]
    return Checked(b"\n".join(filter(None, lines)), is_canonical=False, suspects=batch.suspects)


def _check_statements(
    cursor: Cursor, piece: bytes, syntax: Syntax, context: Context, full: FullParser
) -> Checked | None:
    """Check Turtle or TriG, parsing only the statements that are not plain.

    Return None if the whole piece must be parsed: it has something to warn of, or a directive, which changes what the
    statements after it mean.
    """
    if has_https_namespace(piece):
        return None
    namespaces = plain_namespaces(_likely_prefixes(piece, context.prefixes))
    end = b".\r\n" if b"\r\n" in piece[:_SAMPLE] else b".\n"
    body, found, tail = piece.rpartition(end)
    if not found:
        return None
    others = _not_plain(cursor, body, end.decode(), plain_statement(namespaces))
    if not others and not tail.strip(b" \t\r\n"):
        return Checked(statements=_with_line_feeds(body), namespaces=namespaces)
    statements = body.split(end)
    runs = [end.join([*statements[run], b""]) for run in _runs(others)]
    text = _DIVIDING_LINE.join([*runs, tail, b""])
    if _has_directive(text):
        return None
    batch = _parse_to_the_end(text, syntax, context, full)
    skipped = set(others)
    plain = b".\n".join([statement for place, statement in enumerate(statements) if place not in skipped])
    lines = b"".join(_divided(batch, len(runs) + 1))
    return Checked(lines, True, _with_line_feeds(plain), namespaces, batch.context, batch.suspects)


def _likely_prefixes(piece: bytes, prefixes: Mapping[str, str]) -> Mapping[str, str]:
    """Return the prefixes to put in the pattern: all if they are few, or else those that the piece's start uses.

    Some files declare thousands, which would make the pattern too large.
    """
    if len(prefixes) <= _MANY_PREFIXES:
        return prefixes
    used = set(re.findall(r"(?<![\w-])([\w-]*+):", piece[:_SAMPLE].decode(errors="replace")))
    return {prefix: namespace for prefix, namespace in prefixes.items() if prefix in used}


def _has_directive(text: bytes) -> bool:
    lower = text.lower()  # two plain searches are much faster than the pattern
    return (b"prefix" in lower or b"base" in lower) and _DIRECTIVE.search(text) is not None


def _with_line_feeds(statements: bytes) -> bytes:
    """Turn CRLF into LF, and tabs and other CRs into spaces. Plain strings hold none of these unescaped."""
    if b"\r" in statements or b"\t" in statements:
        return statements.replace(b"\r\n", b"\n").translate(bytes.maketrans(b"\r\t", b"  "))
    return statements


def _not_plain(cursor: Cursor, text: bytes, separator: str, pattern: str) -> list[int]:
    """Split the text at the separator, and return the indexes of the parts that the pattern does not match."""
    is_plain = f"regexp_full_match(part, {DUCKDB.text(pattern)})"
    if b"angString" in text:
        is_plain += " AND NOT contains(part, 'angString')"
    parts = f"string_split(decode($1), {DUCKDB.text(separator)})"
    places = f"list_transform({parts}, lambda part, place: CASE WHEN NOT ({is_plain}) THEN place - 1 END)"
    [(found,)] = cursor.run(f"SELECT list_filter({places}, lambda place: place IS NOT NULL)", text)
    return found  # type: ignore[no-any-return]


def _runs(places: Sequence[int]) -> list[slice]:
    """Group sorted indexes into slices of consecutive ones."""
    present = set(places)
    starts = [place for place in places if place - 1 not in present]
    return list(map(slice, starts, [place + 1 for place in places if place + 1 not in present]))


def _divided(batch: Batch, count: int) -> list[bytes]:
    """Split the parser's output at the dividers, of which there must be `count`."""
    *parts, rest = _PARSED_DIVIDER.split(batch.quads)
    if rest or len(parts) != count:
        raise SyntaxFault("a statement runs on past its dot", Location(""))
    return parts


def _parse_to_the_end(text: bytes, syntax: Syntax, context: Context, full: FullParser) -> Batch:
    """Parse a piece that, in TriG, may end inside the braces of a graph. The resulting context says if it does."""
    if syntax != TRIG:
        return full(text, context)
    opened, closed = text.rfind(b"{"), text.rfind(b"}")
    is_open = context.in_graph if opened == closed else opened > closed
    try:
        return _parse_trig(text, is_open, context, full)
    except SyntaxFault:
        return _parse_trig(text, not is_open, context, full)


def _parse_trig(text: bytes, is_open: bool, context: Context, full: FullParser) -> Batch:
    if not is_open:
        return full(text, context)
    # The last statement of a graph needs no dot, so the divider must show that this one had its own.
    batch = full(text + b"\n" + _DIVIDER + b" }", context)
    quads = batch.quads[: batch.quads.rfind(_DIVIDER)]
    return Batch(quads, replace(batch.context, in_graph=True), batch.suspects)


def canonical_lines(has_graphs: bool) -> str:
    """Return a regular expression for any number of N-Triples or N-Quads lines that are already canonical."""
    return rf"(?:{_line(LANGUAGE, _CANONICAL_DATATYPE, has_graphs)}\n)*"


def plain_line(has_graphs: bool) -> str:
    """Return a pattern for a line that is canonical but for `^^xsd:string` and capitals in a language tag.

    It admits rdf:langString, which the caller must rule out.
    """
    return _line(_LANGUAGE_IN_ANY_CASE, IRI, has_graphs)


def _line(language: str, datatype: str, has_graphs: bool) -> str:
    graph = f"(?: {_RESOURCE})?" if has_graphs else ""
    return rf"{_RESOURCE} {IRI} (?:{_RESOURCE}|{STRING}(?:{language}|\^\^{datatype})?){graph} \."


def plain_statement(prefixes: Iterable[str]) -> str:
    """Return a pattern for a Turtle statement up to its dot, in any layout.

    The statement has no brackets, long strings or relative IRIs, and comments only before it. It has no blank node that
    needs a number, so its place in the file does not matter. The pattern admits rdf:langString.
    """
    names = "|".join(prefixes := list(prefixes))
    iri = f"(?:{IRI}|(?:{names}):{_LOCAL_NAME})" if prefixes else IRI
    value = rf"(?:{iri}|{KEPT_LABEL}|{STRING}(?:{_LANGUAGE_IN_ANY_CASE}|\^\^{iri})?|{_SHORTHAND}){_SPACE}*"
    pairs = f"(?:{iri}|a){_SPACE}+(?:{value},{_SPACE}*)*{value}(?:(?:;{_SPACE}*)+|$)"
    return rf"(?:{_SPACE}|#[^\r\n]*\r?\n)*(?:{iri}|{KEPT_LABEL}){_SPACE}+(?:{pairs})+"


def plain_namespaces(prefixes: Mapping[str, str]) -> dict[str, str]:
    """Return the prefixes after which any plain local name makes a valid IRI that draws no warning."""
    return {
        prefix: namespace
        for prefix, namespace in prefixes.items()
        if re.fullmatch(r"(?:[A-Za-z][A-Za-z0-9_\-]*)?", prefix)
        and re.fullmatch(_ASCII_IRI, f"<{namespace}z:z>")
        and not re.match(f"{HTTPS_NAMESPACE}|{re.escape(RDF.base)}.", namespace)
    }
