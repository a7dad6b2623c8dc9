"""Patterns for plain text: valid beyond doubt, and simple enough for `splitting`. They suit both RE2 and Python.

They may miss valid text, which then goes to the full parser. They must never match invalid text.

Cuts Turtle and TriG into pieces.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

from ....compiler.rdf.terms import RDF
from ..parsers.nquads import HTTPS_NAMESPACE, LANGUAGE, PERCENT, SCHEME, UNRESERVED
from ..scopes import KEPT_LABEL

# The `ucschar` of RFC 3987, as far as scripts in use reach.
_WIDE = "\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef\U00010000-\U0001fffd\U00020000-\U0002fffd"
_IN_PATH = rf"(?:[/?:@{UNRESERVED}{_WIDE}]|{PERCENT})"
_AUTHORITY = rf"//[{UNRESERVED}]*(?::[0-9]*)?"
_WITH_PATH = rf"(?:{_AUTHORITY}[/?]|/?[?:@{UNRESERVED}]){_IN_PATH}*"
_UNCLOSED_IRI = rf"<{SCHEME}(?:{_WITH_PATH}|{_AUTHORITY})(?:#{_IN_PATH}*)?"

IRI = f"{_UNCLOSED_IRI}>"
STRING = '"(?:[^"\\\\\\x00-\\x1F\\x7F\ufffe\uffff]|\\\\["\\\\btnfr])*"'

_RESOURCE = rf"(?:{IRI}|_:[A-Za-z0-9_](?:[A-Za-z0-9_.\-]*[A-Za-z0-9_\-])?)"
_LANGUAGE_IN_ANY_CASE = LANGUAGE.replace("a-z", "A-Za-z")
# Not xsd:string, which canonical text leaves out, and not rdf:langString, which needs a tag.
_CANONICAL_DATATYPE = f"<{SCHEME}{_WITH_PATH}(?:#{_IN_PATH}*)?(?:[A-Za-fh-z0-9]|ong)>"

_LETTER = "A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff"
_IN_NAME = rf"(?:[{_LETTER}0-9_:]|{PERCENT})"
_LOCAL_NAME = rf"(?:{_IN_NAME}(?:\.*(?:{_IN_NAME}|-))*)?"
_SHORTHAND = r"[+\-]?[0-9]+(?:\.[0-9]+)?(?:[eE][+\-]?[0-9]+)?|true|false"
_SPACE = r"[ \t\r\n]"


def canonical_lines(has_graphs: bool) -> str:
    """Any number of lines that are canonical as they stand."""
    return rf"(?:{_line(LANGUAGE, _CANONICAL_DATATYPE, has_graphs)}\n)*"


def plain_line(has_graphs: bool) -> str:
    """A line that is canonical but for `^^xsd:string` and capitals in a language tag. It admits rdf:langString."""
    return _line(_LANGUAGE_IN_ANY_CASE, IRI, has_graphs)


def _line(language: str, datatype: str, has_graphs: bool) -> str:
    graph = f"(?: {_RESOURCE})?" if has_graphs else ""
    return rf"{_RESOURCE} {IRI} (?:{_RESOURCE}|{STRING}(?:{language}|\^\^{datatype})?){graph} \."


def plain_statement(prefixes: Iterable[str]) -> str:
    """Turtle up to a dot, in any layout: no brackets, long strings or relative IRIs, and comments only before it.

    It admits rdf:langString. It has no blank node that needs a number, so its place in the file does not matter.
    """
    names = "|".join(prefixes := list(prefixes))
    iri = f"(?:{IRI}|(?:{names}):{_LOCAL_NAME})" if prefixes else IRI
    value = rf"(?:{iri}|{KEPT_LABEL}|{STRING}(?:{_LANGUAGE_IN_ANY_CASE}|\^\^{iri})?|{_SHORTHAND}){_SPACE}*"
    pairs = f"(?:{iri}|a){_SPACE}+(?:{value},{_SPACE}*)*{value}(?:(?:;{_SPACE}*)+|$)"
    return rf"(?:{_SPACE}|#[^\r\n]*\r?\n)*(?:{iri}|{KEPT_LABEL}){_SPACE}+(?:{pairs})+"


def plain_namespaces(prefixes: Mapping[str, str]) -> dict[str, str]:
    """The prefixes after which any plain local name makes a valid IRI that draws no warning."""
    return {
        prefix: namespace
        for prefix, namespace in prefixes.items()
        if re.fullmatch(r"(?:[A-Za-z][A-Za-z0-9_\-]*)?", prefix)
        and re.fullmatch(_ASCII_IRI, f"<{namespace}z:z>")
        and not re.match(f"{HTTPS_NAMESPACE}|{re.escape(RDF.base)}.", namespace)
    }


_ASCII_IRI = IRI.replace(_WIDE, "")  # Python takes long to compile wide ranges


def statement_pieces(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Cut where a statement seems to end. A piece that parses by itself proves its cut right."""
    rest = b""
    for block in blocks:
        rest += block
        if cut := _last_cut(rest, len(rest) - len(block)):
            yield rest[:cut]
            rest = rest[cut:]
        elif len(rest) > 8 * len(block):
            yield rest  # no guess at all, which is safe, rather than the whole file in memory
            rest = b""
    if rest:
        yield rest


def _last_cut(text: bytes, start: int) -> int:
    end = len(text)
    for _ in range(100):
        end = text.rfind(b".", start, end)
        if end < 0:
            break
        line_start, line_end = text.rfind(b"\n", 0, end) + 1, text.find(b"\n", end) + 1
        if not line_end or text[end + 1 : line_end].strip() or text[line_start:end].lstrip().startswith(b"#"):
            end = line_start
        elif text.count(b'"""', 0, end) % 2:
            end = text.rfind(b'"""', 0, end)
        else:
            return line_end
    return 0
