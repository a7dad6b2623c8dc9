"""IRIs that are read as they stand, but are almost surely mistakes."""

import re
from collections.abc import Callable, Sequence

from ....compiler.support.errors import Diagnostics, Location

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
