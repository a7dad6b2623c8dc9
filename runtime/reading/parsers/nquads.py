"""Works on canonical N-Quads, the text that every syntax is parsed into.

It splits that text into terms, recognizes input that is canonical already, and finds the suspects in it: IRIs that are
read as they stand, but are almost surely mistakes.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import repeat
from typing import TypeAlias

from ....compiler.rdf.terms import Term, Triple, map_blank_nodes
from ....compiler.support.errors import Diagnostics, Location

# The pattern made of these parts may miss a canonical line, but must never match any other line.
UNRESERVED = r"A-Za-z0-9._~!$&'()*+,;=\-"  # with the delimiters that any part of an IRI may hold
PERCENT = "%[0-9A-Fa-f]{2}"
SCHEME = r"[A-Za-z][A-Za-z0-9+.\-]*:"
LANGUAGE = "@[a-z]{2,3}(?:-[a-z]{4})?(?:-[a-z]{2}|-[0-9]{3})?"

# Python's matcher is fast only on runs of one class that it need not give back.
_PATH = f"[/?:@{UNRESERVED}]*+(?:{PERCENT}[/?:@{UNRESERVED}]*+)*+"
_IRI = f"<{SCHEME}(?://[{UNRESERVED}]*+(?::[0-9]*+)?+/|(?!/)){_PATH}(?:#{_PATH})?+>"
_RESOURCE = rf"(?:{_IRI}|_:[A-Za-z0-9_][A-Za-z0-9_\-]*+)"
_TEXT = r'[^"\\\x00-\x1f\x7f\xef]*+'
_STRING = rf'"{_TEXT}(?:(?:\\["\\btnfr]|\xef(?!\xbf[\xbe\xbf])){_TEXT})*+"'
_OBJECT = rf"(?:{_STRING}(?:{LANGUAGE}|\^\^{_IRI}(?<!tring>))?|{_RESOURCE})"


HTTPS_W3 = "https://www.w3.org/"
HTTPS_NAMESPACE = r"https://www\.w3\.org/(?:2001/XMLSchema|1999/02/22-rdf-syntax-ns|2000/01/rdf-schema|2002/07/owl)#"

_STRING_OR_HTTPS_TERM = rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"|<(%s[^>]+)>' % HTTPS_NAMESPACE.encode()


Quad: TypeAlias = tuple[Term, Term, Term, Term]

DEFAULT_GRAPH = ""


def split_triples(text: bytes, labels: Mapping[str, Term]) -> list[Triple]:
    """Split canonical text without graph names into triples, and rename their blank nodes by `labels`."""
    if b" <<( " in text:
        return [quad[:3] for quad in split_quads(text, labels)]
    return [
        (labels[subject] if subject[0] == "_" else subject, predicate, labels[value] if value[0] == "_" else value)
        for subject, predicate, value in map(str.split, text.decode().split(" .\n")[:-1], repeat(" "), repeat(2))
    ]


def split_quads(text: bytes, labels: Mapping[str, Term]) -> list[Quad]:
    """Split canonical text into quads, and rename their blank nodes by `labels`.

    A blank node that names a graph keeps the parser's label, so that graphs have no effect on the numbering.
    """
    quads = []
    for subject, predicate, rest in map(str.split, text.decode().split(" .\n")[:-1], repeat(" "), repeat(2)):
        value, space, graph = rest.rpartition(" ")
        if not space or '"' in graph or graph == ")>>":  # the last word of a literal holds its closing quote
            value, graph = rest, DEFAULT_GRAPH
        if subject[0] == "_":
            subject = labels[subject]
        if value[0] == "_" or value[1] == "<":
            value = map_blank_nodes(value, labels.__getitem__)
        quads.append((subject, predicate, value, graph))
    return quads


def canonical_start(text: bytes, has_graphs: bool) -> int:
    """Return how many bytes of whole, canonical lines the text starts with.

    The text must be valid UTF-8. This is three times as fast as having the parser rewrite those lines.
    """
    found = _lines(has_graphs).match(text)
    return found.end() if found else 0


@cache
def _lines(has_graphs: bool) -> re.Pattern[bytes]:
    graph = f"(?: {_RESOURCE})?" if has_graphs else ""
    return re.compile(rf"(?:{_RESOURCE} {_IRI} {_OBJECT}{graph} \.\n)*+".encode())


def has_https_namespace(text: bytes) -> bool:
    """Return whether the text has the namespace of XSD, RDF, RDFS or OWL with `https:` for `http:`."""
    return HTTPS_W3.encode() in text and re.search(HTTPS_NAMESPACE.encode(), text) is not None


def https_terms(quads: bytes) -> tuple[str, ...]:
    """Return the IRIs of XSD, RDF, RDFS and OWL in the N-Quads that are written with `https:`."""
    if not has_https_namespace(quads):
        return ()
    return tuple(dict.fromkeys(iri.decode() for iri in re.findall(_STRING_OR_HTTPS_TERM, quads) if iri))


def warn_of_suspects(iris: Sequence[str], find: Callable[[str], Location], diagnostics: Diagnostics) -> None:
    """Warn of IRIs with a second `#`, and of namespaces wrongly written with `https:`.

    `find` gives the place of a piece of text in the input.
    """
    if doubled := [iri for iri in iris if iri.count("#") > 1]:
        others = f", as do {len(doubled) - 1} more" if len(doubled) > 1 else ""
        at = find(f"#{doubled[0].split('#')[1]}#")
        diagnostics.note_mistake(f"the IRI <{doubled[0]}> has a second '#'{others}; it should be written %23", at)
    for namespace in dict.fromkeys(found[0] for iri in iris if (found := re.match(HTTPS_NAMESPACE, iri))):
        meant = namespace.replace("https:", "http:")
        message = f"the namespace <{namespace}> should be <{meant}>: with https, its terms have no special meaning"
        diagnostics.warn(message, find(namespace))
