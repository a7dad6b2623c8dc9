"""Recognizes N-Triples and N-Quads that are canonical already, three times as fast as the parser would rewrite them.

The pattern may miss such a line. It must never match another.
"""

import re
from functools import cache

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
