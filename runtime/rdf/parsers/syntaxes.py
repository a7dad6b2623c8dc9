"""The RDF syntaxes, and which of them a file may be in."""

import re
from collections.abc import Callable, Iterable, Iterator

from ....compiler.support.errors import Diagnostics, ShaclcError
from ....compiler.support.records import record
from ...options.reading import ReadOptions
from ..io.streams import InputFile


def _as_it_is(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    return iter(blocks)


def _plain_xml(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    from .rdfxml import plain_xml

    return plain_xml(blocks, file, options)


def _local_json(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    from .jsonld import local_json

    return local_json(blocks, file, options, diagnostics)


@record
class Syntax:
    name: str  # for --input-format
    title: str
    media_type: str
    suffixes: tuple[str, ...]
    has_graphs: bool = False
    prepare: Callable[[Iterable[bytes], InputFile, ReadOptions, Diagnostics], Iterator[bytes]] = _as_it_is


TURTLE = Syntax("turtle", "Turtle", "text/turtle", (".ttl", ".turtle", ".n3"))
N_TRIPLES = Syntax("ntriples", "N-Triples", "application/n-triples", (".nt", ".ntriples"))
N_QUADS = Syntax("nquads", "N-Quads", "application/n-quads", (".nq", ".nquads"), has_graphs=True)
TRIG = Syntax("trig", "TriG", "application/trig", (".trig",), has_graphs=True)
RDF_XML = Syntax("rdfxml", "RDF/XML", "application/rdf+xml", (".rdf", ".xml", ".rdfxml"), prepare=_plain_xml)
JSON_LD = Syntax("jsonld", "JSON-LD", "application/ld+json", (".jsonld", ".json"), True, _local_json)

SYNTAXES = (TURTLE, N_TRIPLES, N_QUADS, TRIG, RDF_XML, JSON_LD)

_LOOKS = (
    (re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|[\w.:-]+\s+[\w.:-]+\s*=)", re.IGNORECASE), (RDF_XML,)),
    (re.compile(rb'\s*(?:\[\s*)?\{\s*"|\s*\[\s*\{|\s*(?:\[\s*\]|\{\s*\})\s*\Z'), (JSON_LD,)),
    (re.compile(rb"(?:\s|#[^\r\n]*)*+(?:@prefix|@base|prefix\s|base\s)", re.IGNORECASE), (TURTLE, TRIG)),
)
_LINES_FIRST = (N_TRIPLES, N_QUADS, TURTLE, TRIG)


def syntax_named(name: str) -> Syntax:
    wanted = re.sub("[-/_]", "", name.lower())
    for syntax in SYNTAXES:
        if wanted == syntax.name or f".{wanted}" in syntax.suffixes or name == syntax.media_type:
            return syntax
    raise ShaclcError(f"unknown input format {name!r}; choose from {', '.join(each.name for each in SYNTAXES)}")


def syntax_by_suffix(suffix: str) -> Syntax | None:
    return next((syntax for syntax in SYNTAXES if suffix in syntax.suffixes), None)


def candidates(suffix: str, head: bytes) -> tuple[Syntax, ...]:
    """The syntaxes that a file may be in, the likeliest first. Its first bytes count for more than its name."""
    named = syntax_by_suffix(suffix)
    for look, possible in _LOOKS:
        if look.match(head):
            return tuple(sorted(possible, key=lambda syntax: syntax != named))
    if named is None or not head.strip():
        return _LINES_FIRST
    return tuple(dict.fromkeys((named, *_LINES_FIRST)))
