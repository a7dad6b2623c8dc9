"""Recognizes N-Triples and N-Quads that are canonical already, three times as fast as the parser would rewrite them.

The pattern may miss such a line. It must never match another.

IRIs that are read as they stand, but are almost surely mistakes.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache

from ....compiler.support.errors import Diagnostics, Location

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


def canonical_start(text: bytes, has_graphs: bool) -> int:
    """How many bytes of whole, canonical lines the text starts with. It must be valid UTF-8."""
    found = _lines(has_graphs).match(text)
    return found.end() if found else 0


@cache
def _lines(has_graphs: bool) -> re.Pattern[bytes]:
    graph = f"(?: {_RESOURCE})?" if has_graphs else ""
    return re.compile(rf"(?:{_RESOURCE} {_IRI} {_OBJECT}{graph} \.\n)*+".encode())


HTTPS_W3 = "https://www.w3.org/"
HTTPS_NAMESPACE = r"https://www\.w3\.org/(?:2001/XMLSchema|1999/02/22-rdf-syntax-ns|2000/01/rdf-schema|2002/07/owl)#"

_STRING_OR_HTTPS_TERM = rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"|<(%s[^>]+)>' % HTTPS_NAMESPACE.encode()


def has_https_namespace(text: bytes) -> bool:
    return HTTPS_W3.encode() in text and re.search(HTTPS_NAMESPACE.encode(), text) is not None


def https_terms(quads: bytes) -> tuple[str, ...]:
    """The terms of XSD, RDF, RDFS and OWL in N-Quads that are written with `https:`."""
    if not has_https_namespace(quads):
        return ()
    return tuple(dict.fromkeys(iri.decode() for iri in re.findall(_STRING_OR_HTTPS_TERM, quads) if iri))


def warn_of_suspects(iris: Sequence[str], find: Callable[[str], Location], diagnostics: Diagnostics) -> None:
    """`find` gives the place of a piece of text."""
    if doubled := [iri for iri in iris if iri.count("#") > 1]:
        others = f", as do {len(doubled) - 1} more" if len(doubled) > 1 else ""
        at = find(f"#{doubled[0].split('#')[1]}#")
        diagnostics.slip(f"the IRI <{doubled[0]}> has a second '#'{others}; it should be written %23", at)
    for namespace in dict.fromkeys(found[0] for iri in iris if (found := re.match(HTTPS_NAMESPACE, iri))):
        meant = namespace.replace("https:", "http:")
        message = f"the namespace <{namespace}> should be <{meant}>: with https, its terms have no special meaning"
        diagnostics.warn(message, find(namespace))
