"""Writes triples in any syntax, a few at a time."""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import TextIO

import pyoxigraph as ox

from ...compiler.rdf.terms import Triple, is_triple_term
from ...compiler.support.errors import ShaclcError
from ...compiler.support.words import without_controls
from ..support import checks
from .files.streams import Pieces
from .parsers.parsing import is_valid_iri
from .syntaxes import JSON_LD, N_TRIPLES, RDF_XML, Syntax, syntax_by_suffix

_LINES_AT_ONCE = 1 << 10
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_PREFIX_NAME = re.compile(r"(?:[^\W\d_](?:[\w.-]*[\w-])?)?")


def output_syntax(suffix: str, default: Syntax = N_TRIPLES) -> Syntax:
    """Return the syntax in which to write a file with the suffix.

    Files named `.owl` may be in any, but most are RDF/XML.
    """
    suffix = checks.text("suffix", suffix).lower()
    return RDF_XML if suffix == ".owl" else syntax_by_suffix(suffix) or default


def write_triples(
    triples: Iterable[Triple], stream: TextIO, syntax: Syntax, prefixes: Mapping[str, str], exact: bool = True
) -> None:
    """Write triples to a stream in the syntax. The triples of one subject should come together.

    XML has no way to hold a control character. That is an error if the triples must be `exact`; otherwise it is spelt
    out.
    """
    if syntax.is_line_based:
        stream.writelines(as_ntriples(triples) if exact else map(without_controls, as_ntriples(triples)))
        return
    if syntax == JSON_LD:
        triples = map(_fit_for_json_ld, triples)
    lines = io.BufferedReader(Pieces(text.encode(errors="replace") for text in as_ntriples(triples)))
    usable = {name: base for name, base in prefixes.items() if _PREFIX_NAME.fullmatch(name) and is_valid_iri(base)}
    sink = _Sink(stream, partial(_escaped, syntax, exact))
    parsed = ox.parse(lines, ox.RdfFormat.N_TRIPLES, lenient=True)
    try:
        ox.serialize(parsed, sink, ox.RdfFormat.from_media_type(syntax.media_type), prefixes=usable)  # type: ignore[arg-type]
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None):  # the stream's own failure
            raise
        raise ShaclcError(f"the triples cannot be written as {syntax.title}: {error}") from None
    if not sink.ends_a_line:
        stream.write("\n")


def _fit_for_json_ld(triple: Triple) -> Triple:
    if is_triple_term(triple[2]):
        raise ShaclcError(f"JSON-LD cannot hold RDF 1.2 triple terms, such as {triple[2]}; the other syntaxes can")
    return triple


def as_ntriples(triples: Iterable[Triple]) -> Iterator[str]:
    """Yield the triples as N-Triples text, many lines at a time."""
    rest = iter(triples)
    while text := "".join([f"{s} {p} {o} .\n" for s, p, o in islice(rest, _LINES_AT_ONCE)]):
        yield text


class _Sink:
    """Decodes and escapes the serializer's bytes, and writes them to a stream of text."""

    def __init__(self, stream: TextIO, escape: Callable[[str], str]) -> None:
        self._stream, self._escape = stream, escape
        self._decode = codecs.getincrementaldecoder("utf-8")().decode
        self.ends_a_line = True

    def write(self, data: bytes) -> int:
        self._stream.write(self._escape(self._decode(data)))
        self.ends_a_line = data.endswith(b"\n")
        return len(data)

    def flush(self) -> None:
        pass


def _escaped(syntax: Syntax, exact: bool, text: str) -> str:
    """Escape what the syntax cannot hold, and in a report also what a terminal would act on."""
    if syntax != RDF_XML:
        return text if exact else without_controls(text)
    text = _NOT_IN_XML.sub(partial(_for_xml, exact), text)
    return text if exact else without_controls(text, "&#{};")


def _for_xml(exact: bool, found: re.Match[str]) -> str:
    if found[0] == "\r":  # allowed, but a parser would take a bare one for a line feed
        return "&#13;"
    if exact:
        raise ShaclcError(f"RDF/XML cannot hold the character U+{ord(found[0]):04X} of a literal; write another syntax")
    return f"\\u{ord(found[0]):04X}"
