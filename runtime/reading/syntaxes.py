"""The RDF syntaxes, and which of them a file may be in.

Names the formats that are often taken for RDF.
"""

import re
from collections.abc import Callable, Iterable, Iterator

from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ...compiler.support.records import record
from ..options import ReadOptions
from .files.streams import InputFile


def _as_it_is(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    return iter(blocks)


def _plain_xml(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    from .parsers.rdfxml import plain_xml

    return plain_xml(blocks, file, options)


def _local_json(
    blocks: Iterable[bytes], file: InputFile, options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[bytes]:
    from .parsers.jsonld import local_json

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


_PROLOG = rb"(?:\s|<\?.*?\?>|<!--.*?-->)*+"
_BEFORE_ROOT = _PROLOG + rb"(?:<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>" + _PROLOG + rb")?"
_COMMENTS = rb"(?:\s|#[^\r\n]*)*+"
_SAVE_AS_RDF = "which is not RDF; save the ontology as Turtle or RDF/XML"

_LOOKALIKES = (
    (
        _PROLOG + rb"(?i:<!DOCTYPE\s+html|<(?:html|head|body)[\s>])",
        "is an HTML page, not RDF; if it was downloaded, fetch the raw file instead",
    ),
    (rb"version https://git-lfs\.", "is a Git LFS pointer, not the file itself; run `git lfs pull`"),
    (
        _BEFORE_ROOT + rb"<(?:\w+:)?Ontology\b[^>]*?(?:ontologyIRI\s*=|>" + _PROLOG + rb"<(?:\w+:)?(?:Prefix|Declar))",
        f"is OWL/XML, {_SAVE_AS_RDF}",
    ),
    (_COMMENTS + rb"(?:Prefix|Ontology)\s*\(", f"is in OWL's functional syntax, {_SAVE_AS_RDF}"),
    (_COMMENTS + rb"(?:Prefix:\s+[\w.-]*:\s*<|Ontology:\s)", f"is in OWL's Manchester syntax, {_SAVE_AS_RDF}"),
    (_BEFORE_ROOT + rb"<(?:TriX|trix)[\s>]", "is TriX, which is not supported; convert it to TriG or N-Quads"),
    (_BEFORE_ROOT + rb"<sparql[\s>]", "holds the results of a SELECT or ASK query, not RDF; use CONSTRUCT"),
    (rb"\$HDT", "is HDT, which is not supported; convert it to N-Triples"),
    (rb"%PDF-", "is a PDF document, not RDF"),
    (rb"PK\x03\x04", "is a zip archive, which can be given as an input but cannot be referred to by another file"),
)


def refuse_lookalike(head: bytes, name: str) -> None:
    """Call this for a file that could not be read: the patterns take a while to compile."""
    for pattern, message in _LOOKALIKES:
        if re.match(pattern, head, re.DOTALL):
            raise ShaclcError(message, Location(name)) from None
