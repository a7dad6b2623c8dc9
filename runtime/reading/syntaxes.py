"""Lists the RDF syntaxes, and tells from a file's name and first bytes which of them it may be in."""

import re

from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record


@record
class Syntax:
    """Describes one RDF syntax. The RDF parser, which is pyoxigraph's, is chosen by the media type."""

    name: str  # for --input-format
    title: str
    media_type: str
    suffixes: tuple[str, ...]
    has_graphs: bool = False
    is_turtle_family: bool = False  # whether it writes terms as Turtle does; any other syntax needs a row in `_STARTS`
    is_line_based: bool = False  # whether each line is one statement, which can be parsed by itself


TURTLE = Syntax("turtle", "Turtle", "text/turtle", (".ttl", ".turtle", ".n3"), is_turtle_family=True)
N_TRIPLES = Syntax(
    "ntriples", "N-Triples", "application/n-triples", (".nt", ".ntriples"), is_turtle_family=True, is_line_based=True
)
N_QUADS = Syntax(
    "nquads",
    "N-Quads",
    "application/n-quads",
    (".nq", ".nquads"),
    has_graphs=True,
    is_turtle_family=True,
    is_line_based=True,
)
TRIG = Syntax("trig", "TriG", "application/trig", (".trig",), has_graphs=True, is_turtle_family=True)
RDF_XML = Syntax("rdfxml", "RDF/XML", "application/rdf+xml", (".rdf", ".xml", ".rdfxml"))
JSON_LD = Syntax("jsonld", "JSON-LD", "application/ld+json", (".jsonld", ".json"), has_graphs=True)

SYNTAXES = (TURTLE, N_TRIPLES, N_QUADS, TRIG, RDF_XML, JSON_LD)

# How a file may start, and the syntaxes that it can then be in.
_STARTS = (
    (re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|[\w.:-]+\s+[\w.:-]+\s*=)", re.IGNORECASE), (RDF_XML,)),
    (re.compile(rb'\s*(?:\[\s*)?\{\s*"|\s*\[\s*\{|\s*(?:\[\s*\]|\{\s*\})\s*\Z'), (JSON_LD,)),
    (re.compile(rb"(?:\s|#[^\r\n]*)*+(?:@prefix|@base|prefix\s|base\s)", re.IGNORECASE), (TURTLE, TRIG)),
)
_LINES_FIRST = (N_TRIPLES, N_QUADS, TURTLE, TRIG)


def syntax_named(name: str) -> Syntax:
    """Return the syntax with this name, suffix or media type, or raise an error that lists the names."""
    wanted = re.sub("[-/_]", "", name.lower())
    for syntax in SYNTAXES:
        if wanted == syntax.name or f".{wanted}" in syntax.suffixes or name == syntax.media_type:
            return syntax
    raise ShaclcError(f"unknown input format {name!r}; choose from {', '.join(each.name for each in SYNTAXES)}")


def syntax_by_suffix(suffix: str) -> Syntax | None:
    return next((syntax for syntax in SYNTAXES if suffix in syntax.suffixes), None)


def candidates(suffix: str, head: bytes) -> tuple[Syntax, ...]:
    """Return the syntaxes that a file may be in, the likeliest first. Its first bytes count for more than its name."""
    named = syntax_by_suffix(suffix)
    for start, possible in _STARTS:
        if start.match(head):
            return tuple(sorted(possible, key=lambda syntax: syntax != named))
    if named is None or not head.strip():
        return _LINES_FIRST
    return tuple(dict.fromkeys((named, *_LINES_FIRST)))
