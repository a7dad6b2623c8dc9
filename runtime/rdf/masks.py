"""Hides three things from the RDF parser, behind marks that no input holds.

It refuses an IRI with a second `#`, which published files have; its lenient mode would pass every other bad IRI too.
It overflows its stack on deeply nested triple terms. It refuses `xml:lang=""`, which switches a language off.
A mark inside a string or a comment does no harm, as it is taken out again.
"""

import os
import re

_TOKEN = f"{os.urandom(4).hex()}-{os.urandom(4).hex()}"
NO_LANGUAGE = f"x-{_TOKEN}"
_HASH = f"z{_TOKEN}/"  # ends in a delimiter as `#` does, or JSON-LD would not take the IRI as a prefix
TRIPLE_TERM_MARK = "\ufdd0"  # not allowed in an IRI, and the parser quotes it when it says so
_TRIPLE_TERM = f"<{TRIPLE_TERM_MARK}{_TOKEN}>"

# The first `#` is in an IRI or a string, or starts a comment; nothing that could end one comes before the second.
_TWO_HASHES = re.compile(rb"""#(?<![&\\]#)[^\s<>"'\\#]*+#[^\s<>"'\\]*+""")
_LATER_HASH = re.compile(rb"(?<!&)#")
_MASKED_IRI = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"|<([^>]*%s[^>]*)>' % _HASH.encode())


def mask_hashes(data: bytes) -> bytes:
    return _TWO_HASHES.sub(lambda run: b"#" + _LATER_HASH.sub(_HASH.encode(), run[0][1:]), data)


def mask(data: bytes) -> bytes:
    return mask_hashes(data).replace(b"<<(", _TRIPLE_TERM.encode())


def unmask(quads: bytes) -> tuple[bytes, tuple[str, ...]]:
    """Take the marks out of N-Quads, and list the IRIs that have a second `#`."""
    if _TOKEN.encode() not in quads:
        return quads, ()
    slips = tuple(dict.fromkeys(unmask_text(iri.decode()) for iri in _MASKED_IRI.findall(quads) if iri))
    return unmask_text(quads.decode()).encode(), slips


def unmask_text(text: str) -> str:
    text = text.replace(f"@{NO_LANGUAGE}", "").replace(NO_LANGUAGE, "")
    return text.replace(_HASH, "#").replace(_TRIPLE_TERM, "<<(")
