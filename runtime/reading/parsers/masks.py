"""Hides from the RDF parser what it would wrongly refuse or drop, behind marks that no input holds.

- An IRI with a second `#`, which published files have. Its lenient mode would pass every other bad IRI too.
- `xml:lang=""`, which switches a language off.
- A label of a blank node that JSON-LD allows and Turtle does not.

A mark inside a string or a comment does no harm, as it is taken out again.
"""

import os
import re

from ....compiler.rdf.terms import literal

MARK = f"{os.urandom(4).hex()}-{os.urandom(4).hex()}"
NO_LANGUAGE = f"x-{MARK}"
_HASH = f"z{MARK}/"  # ends in a delimiter as `#` does, or JSON-LD would not take the IRI as a prefix
_LABEL = f"_:z{MARK}x"

# The first `#` is in an IRI or a string, or starts a comment; nothing that could end one comes before the second.
_TWO_HASHES = re.compile(rb"""#(?<![&\\]#)[^\s<>"'\\#]*+#[^\s<>"'\\]*+""")
_LATER_HASH = rb"(?<!&)#"
_STRING_OR_MASKED_IRI = rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"|<(?!<)([^<>]*%s[^>]*)>' % _HASH.encode()


def mask_hashes(data: bytes) -> bytes:
    return _TWO_HASHES.sub(lambda run: b"#" + re.sub(_LATER_HASH, _HASH.encode(), run[0][1:]), data)


def masked_label(label: str) -> str:
    return _LABEL + label.encode(errors="surrogatepass").hex()


def unmask(quads: bytes) -> tuple[bytes, tuple[str, ...]]:
    """Take the marks out of N-Quads, and list the IRIs that have a second `#`."""
    if MARK.encode() not in quads:
        return quads, ()
    masked = re.findall(_STRING_OR_MASKED_IRI, quads) if _HASH.encode() in quads else []
    text = re.sub(rf'(\\?"){_LABEL}([0-9a-f]*)', _label_in_a_literal, quads.decode())
    return unmask_text(text).encode(), tuple(dict.fromkeys(unmask_text(iri.decode()) for iri in masked if iri))


def _label_in_a_literal(found: re.Match[str]) -> str:
    import json

    text = bytes.fromhex(found[2]).decode(errors="replace")
    if found[1] != '"':  # it is a string inside a JSON literal
        text = json.dumps(text, ensure_ascii=False)[1:-1]
    return found[1] + literal(text)[1:-1]


def unmask_text(text: str) -> str:
    if MARK not in text:
        return text
    return re.sub(f"@?{NO_LANGUAGE}(?:--ltr|--rtl)?", "", text).replace(_HASH, "#")
