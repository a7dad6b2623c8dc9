"""REGEX and REPLACE with the XPath expressions of sh:pattern. Oxigraph's own fail silently on back-references."""

import re
from functools import lru_cache

import regex
from pyoxigraph import Literal

from ....compiler.rdf.terms import XSD
from ....compiler.shapes.leaves import Pattern
from ....compiler.support.errors import ShaclcError
from ....compiler.values.exact import MATCH_SECONDS
from ....compiler.values.patterns import for_python

_NO_FLAGS = Literal("")
_STRING = XSD.string[1:-1]
_REPLACEMENT = re.compile(r"(?:[^\\$]|\\[\\$]|\$[0-9])*")
_SUBSTITUTION = re.compile(r"\\(.)|\$([0-9]+)")


def matches(text: object, pattern: object, flags: object = _NO_FLAGS) -> Literal | None:
    compiled, subject = _compiled(pattern, flags), _string(text, tagged=True)
    if compiled is None or subject is None:
        return None
    return Literal(compiled.search(subject.value, timeout=MATCH_SECONDS) is not None)


def replace(text: object, pattern: object, replacement: object, flags: object = _NO_FLAGS) -> Literal | None:
    compiled, subject, template = _compiled(pattern, flags), _string(text, tagged=True), _string(replacement)
    if compiled is None or subject is None or template is None or compiled.search("", timeout=MATCH_SECONDS):
        return None
    verbatim = isinstance(flags, Literal) and "q" in flags.value
    if not verbatim and not _REPLACEMENT.fullmatch(template.value):
        return None

    def substitute(found: regex.Match[str]) -> str:
        return template.value if verbatim else _SUBSTITUTION.sub(lambda m: m[1] or _group(found, m[2]), template.value)

    return Literal(compiled.sub(substitute, subject.value, timeout=MATCH_SECONDS), language=subject.language)


def _group(found: regex.Match[str], digits: str) -> str:
    """`$12` is group 12 if there is one, and else group 1 followed by a 2."""
    length = len(digits)
    while int(digits[:length]) > max(found.re.groups, 9):
        length -= 1
    number = int(digits[:length])
    return ((found[number] or "") if number <= found.re.groups else "") + digits[length:]


def _string(term: object, tagged: bool = False) -> Literal | None:
    if isinstance(term, Literal) and (term.datatype.value == _STRING or (tagged and term.language)):
        return term
    return None


@lru_cache(maxsize=1024)
def _compiled(pattern: object, flags: object) -> regex.Pattern[str] | None:
    source, letters = _string(pattern), _string(flags)
    if source is None or letters is None:
        return None
    try:
        return regex.compile(for_python(Pattern(source.value, letters.value)), regex.VERSION0)
    except ShaclcError:
        return None  # a pattern from the data; one in the query was checked with it
