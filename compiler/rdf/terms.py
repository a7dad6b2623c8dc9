"""Builds RDF terms and takes them apart. A term is its canonical N-Triples text, so equal terms are equal strings.

Canonical means: no escapes in IRIs, lower-case language tags, no `^^xsd:string`, and in a literal exactly the quote,
the backslash and the control characters escaped. A term therefore never holds a tab or a line break. RDF 1.2 adds
`"text"@en--ltr`, with a direction, and the triple term `<<( s p o )>>`, with single spaces.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from typing import NamedTuple, TypeAlias

from ..support.errors import Location
from ..support.records import record

Term: TypeAlias = str
Triple: TypeAlias = tuple[Term, Term, Term]


class Namespace:
    """Makes the terms of one vocabulary: `SH.minCount`, or `SH["class"]` where Python has the word."""

    def __init__(self, base: str) -> None:
        self.base = base

    def __getitem__(self, name: str) -> Term:
        return f"<{self.base}{name}>"

    def __getattr__(self, name: str) -> Term:
        if name.startswith("_"):
            raise AttributeError(name)
        term = self.__dict__[name] = self[name]  # so that the next use is a plain look-up
        return term


OWL = Namespace("http://www.w3.org/2002/07/owl#")
RDF = Namespace("http://www.w3.org/1999/02/22-rdf-syntax-ns#")
RDFS = Namespace("http://www.w3.org/2000/01/rdf-schema#")
SH = Namespace("http://www.w3.org/ns/shacl#")
XSD = Namespace("http://www.w3.org/2001/XMLSchema#")

_XSD_STRING = XSD.string
_SHORT_ESCAPES = {"\b": "b", "\t": "t", "\n": "n", "\f": "f", "\r": "r", '"': '"', "\\": "\\"}
_ESCAPES = {code: f"\\u{code:04X}" for code in (*range(0x20), 0x7F, 0xFFFE, 0xFFFF)} | {
    ord(character): f"\\{letter}" for character, letter in _SHORT_ESCAPES.items()
}
_UNESCAPES = {letter: character for character, letter in _SHORT_ESCAPES.items()} | {"'": "'"}
_ESCAPE = re.compile(r"""\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|([btnfr"'\\]))""")


class LiteralParts(NamedTuple):
    lexical: str
    datatype: Term
    language: str  # with the direction, as in `en--ltr`; empty if there is none

    @property
    def tag(self) -> str:
        """Return the language without the direction."""
        return self.language.partition("--")[0]

    @property
    def direction(self) -> str:
        """Return `ltr`, `rtl`, or an empty string."""
        return self.language.partition("--")[2]


def iri(address: str) -> Term:
    return f"<{address}>"


def literal(lexical: str, datatype: Term = _XSD_STRING, language: str = "") -> Term:
    """Return the canonical term for a literal. With a language, the datatype is ignored."""
    quoted = f'"{lexical.translate(_ESCAPES)}"'
    if language:
        return f"{quoted}@{language.lower()}"
    return quoted if datatype == _XSD_STRING else f"{quoted}^^{datatype}"


TRUE, FALSE = literal("true", XSD.boolean), literal("false", XSD.boolean)


def numeral(text: str) -> Term:
    """Return the literal that a bare number stands for in Turtle and SPARQL."""
    return literal(text, XSD.double if "e" in text.lower() else XSD.decimal if "." in text else XSD.integer)


def triple_term(subject: Term, predicate: Term, value: Term) -> Term:
    return f"<<( {subject} {predicate} {value} )>>"


def split_triple_term(term: Term) -> Triple:
    subject, predicate, value = term[4:-4].split(" ", 2)
    return subject, predicate, value


def blank_nodes_in(term: Term) -> list[Term]:
    """List the term itself if it is a blank node, or the blank nodes inside it if it is a triple term."""
    return [word for word in term.partition('"')[0].split(" ") if word.startswith("_:")]


def map_blank_nodes(term: Term, rename: Callable[[Term], Term]) -> Term:
    """Rename the term if it is a blank node, or those inside a triple term, from left to right."""
    if not is_triple_term(term):
        return rename(term) if is_blank(term) else term
    # A literal can only come last, and nothing before it holds a quote or a space of its own.
    head, quote, tail = term.partition('"')
    return " ".join(rename(word) if is_blank(word) else word for word in head.split(" ")) + quote + tail


def is_triple_term(term: Term) -> bool:
    return term.startswith("<<")


def is_iri(term: Term) -> bool:
    return term[:1] == "<" and term[1:2] != "<"


def is_resource(term: Term) -> bool:
    """Return whether the term can be a subject: an IRI or a blank node."""
    return not term.startswith(('"', "<<"))


def is_blank(term: Term) -> bool:
    return term.startswith("_:")


def is_literal(term: Term) -> bool:
    return term.startswith('"')


def unescape(text: str) -> str:
    """Resolve the string escapes of Turtle and N-Triples."""
    if "\\" not in text:
        return text
    return _ESCAPE.sub(lambda m: _UNESCAPES[m[3]] if m[3] else chr(int(m[1] or m[2], 16)), text)


def split_literal(term: Term) -> LiteralParts:
    """Return a literal's unescaped lexical form, its datatype and its language."""
    quoted, _, suffix = term[1:].rpartition('"')
    if suffix.startswith("@"):
        return LiteralParts(unescape(quoted), RDF.dirLangString if "--" in suffix else RDF.langString, suffix[1:])
    return LiteralParts(unescape(quoted), suffix[2:] or _XSD_STRING, "")


def local_name(term: Term) -> str:
    """Return the last part of an IRI, or a blank node's label. It is a hint for readable names, and not unique."""
    return term.strip("<>").rstrip("#/").rpartition("#")[2].rpartition("/")[2].rpartition(":")[2]


@record
class Document:
    """Holds the triples and prefixes of a parsed RDF file, as the front ends receive it."""

    name: str
    triples: Sequence[Triple]  # in file order
    prefixes: Mapping[str, str]
    locate: Callable[[Triple], Location]  # may parse the file again, so call it only to word a message
    base: str = ""  # what a relative IRI in one of its queries is resolved against
    query_prefixes: Mapping[str, str] = field(default_factory=dict)  # for its queries, where no sh:declare has them
    sparql_rl: str | None = None  # the text of a file in SPARQL RL, which has no triples
