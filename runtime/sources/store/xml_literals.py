"""Matches the XML literals of a change with those that release 25abb5a loaded from the same RDF/XML.

That release did not write them in canonical form. It dropped comments and processing instructions, escaped quotation
marks in text, kept the order of attributes, and declared every namespace in scope on each outermost element. Its
stores keep these terms, also once an update has rewritten them as version 2.
"""

import re
from dataclasses import replace
from xml.sax.saxutils import unescape

from ....compiler.rdf.terms import RDF, Triple, is_literal, split_literal
from ....compiler.support.errors import Location
from ...reading.changes import Change
from ...reading.files.streams import SyntaxFault
from ...reading.parsers.rdfxml import XmlLiteral, escape_text
from .snapshot import Snapshot

_DATATYPE = f'"^^{RDF.XMLLiteral}'
_COMMENT_OR_INSTRUCTION = re.compile(r"<!--.*?-->|<\?.*?\?>", re.DOTALL)
_ATTRIBUTE = re.compile(r' ([^\s=<>]+)="([^"<>]*)"')
_PIECE = re.compile(
    r"""(?P<text>[^<>"']+)|</(?P<end>[^\s<>]+)>|<(?P<start>[^\s<>/!?]+)(?P<attributes>(?: [^\s=<>]+="[^"<>]*")*)>|.""",
    re.DOTALL,
)
_REFERENCES = {"&quot;": '"', "&apos;": "'", "&#9;": "\t", "&#10;": "\n", "&#13;": "\r"}


def as_stored(change: Change, snapshot: Snapshot) -> Change:
    """Return the change with each XML literal spelled as the store has it, if the store has it in the old form."""
    literals = [triple for triple in change.added | change.removed if _has_xml_literal(triple)]
    if not literals:
        return change
    stored = {triple for some in snapshot.matching("spo", {triple[:2] for triple in literals}) for triple in some}
    old_forms: dict[tuple[str, str, str | None], set[Triple]] = {}
    for triple in filter(_has_xml_literal, stored):
        old_forms.setdefault((*triple[:2], _canonical(split_literal(triple[2]).lexical)), set()).add(triple)
    added, removed = set(change.added), set(change.removed)
    for triple in sorted(literals, key=change.added.__contains__):  # removals first
        content = _COMMENT_OR_INSTRUCTION.sub("", split_literal(triple[2]).lexical)
        if not (old := old_forms.get((*triple[:2], content))):
            continue
        if triple in change.removed:
            if triple not in stored:
                removed.discard(triple)
            removed |= old
        elif triple not in stored and (kept := old - removed):
            added.remove(triple)
            added |= kept
    return replace(change, added=added, removed=removed - added)


def _has_xml_literal(triple: Triple) -> bool:
    return triple[2].endswith(_DATATYPE) and is_literal(triple[2])


def _canonical(text: str) -> str | None:
    """Return the canonical form of a literal in the old form, or None for any other text."""
    literal = XmlLiteral()
    scopes: list[dict[str, str]] = []  # the namespaces of each open element
    for piece in _PIECE.finditer(text):
        if piece["text"]:
            literal.add(escape_text(unescape(piece["text"], _REFERENCES)))
        elif piece["end"] and literal.end(piece["end"]):
            scopes.pop()
        elif piece["start"]:
            attributes = {key: unescape(value, _REFERENCES) for key, value in _ATTRIBUTE.findall(piece["attributes"])}
            declared = {key[6:]: value for key, value in attributes.items() if key.partition(":")[0] == "xmlns"}
            if not scopes and RDF.base not in declared.values():
                return None
            scopes.append(scopes[-1] | declared if scopes else declared)
            try:
                literal.start(piece["start"], attributes, scopes[-1], Location(""))
            except SyntaxFault:
                return None
        else:
            return None
    return literal.text()
