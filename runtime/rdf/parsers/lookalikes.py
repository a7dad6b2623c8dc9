"""Names the formats that are often taken for RDF."""

import re

from ....compiler.support.errors import Location, ShaclcError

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
