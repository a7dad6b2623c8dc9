"""Implements the functions on strings. REGEX and REPLACE take the XPath expressions of sh:pattern."""

import math
import re
from collections.abc import Callable, Iterator
from time import process_time
from typing import TYPE_CHECKING

from ...rdf.terms import Term, literal
from ...shapes.leaves import Pattern
from ...support.errors import ShaclcError
from ...values import exact
from ...values.regexes import python_regex
from ..algebra import QueryError
from .numbers import as_floating
from .operands import DOUBLE, ExpressionError, Operand, number_of, string_of, text_of

if TYPE_CHECKING:
    import regex

_NO_FLAGS = literal("")
REPLACEMENT = r"(?:[^\\$]|\\[\\$]|\$[0-9])*"
_SUBSTITUTION = r"\\(.)|\$([0-9]+)"


def mapping(change: Callable[[str], str]) -> Callable[[Operand], Term]:
    """Return a function that changes the text and keeps the language."""

    def apply(operand: Operand) -> Term:
        lexical, _, language = text_of(operand)
        return literal(change(lexical), language=language)

    return apply


def _compatible(left: Operand, right: Operand) -> tuple[str, str, str]:
    """Return both texts and the first's language, if the languages are compatible (section 17.4.3.1.2)."""
    first, second = text_of(left), text_of(right)
    if second.language not in ("", first.language):
        raise ExpressionError
    return first.lexical, second.lexical, first.language


def searching(test: Callable[[str, str], bool]) -> Callable[[Operand, Operand], bool]:
    """Turn a test of two texts into a SPARQL function, such as CONTAINS."""
    return lambda left, right: test(*_compatible(left, right)[:2])


def before(left: Operand, right: Operand) -> Term:
    text, part, language = _compatible(left, right)
    return literal(text[: text.index(part)], language=language) if part in text else literal("")


def after(left: Operand, right: Operand) -> Term:
    text, part, language = _compatible(left, right)
    return literal(text[text.index(part) + len(part) :], language=language) if part in text else literal("")


def concatenate(*operands: Operand) -> Term:
    texts = [text_of(operand) for operand in operands]
    languages = {text.language for text in texts}
    return literal("".join(text.lexical for text in texts), language=languages.pop() if len(languages) == 1 else "")


def substring(operand: Operand, start: Operand, length: Operand | None = None) -> Term:
    """Return the characters at positions from `start`, counted from 1, to before `start + length`."""
    text, _, language = text_of(operand)
    first = _position(start)
    end = math.inf if length is None else first + _position(length)
    if not first < end:
        return literal("", language=language)
    low, high = (int(min(max(bound - 1, 0), len(text))) for bound in (first, end))
    return literal(text[low:high], language=language)


def _position(operand: Operand) -> float:
    amount = as_floating(number_of(operand), DOUBLE).amount
    return float(math.floor(amount + 0.5)) if math.isfinite(amount) else amount


def encode_for_uri(operand: Operand) -> Term:
    from urllib.parse import quote

    return literal(quote(text_of(operand).lexical, safe=""))


def digest(algorithm: str) -> Callable[[Operand], Term]:
    """Return the function that hashes a string with this algorithm of hashlib."""

    def apply(operand: Operand) -> Term:
        import hashlib

        return literal(hashlib.new(algorithm, string_of(operand).encode(), usedforsecurity=False).hexdigest())

    return apply


def language_matches(tag: Operand, language_range: Operand) -> bool:
    text, wanted = string_of(tag), string_of(language_range)
    return bool(text or wanted != "*") and exact.is_in_range(text.lower(), wanted)


def matches(operand: Operand, pattern: Operand, flags: Operand = _NO_FLAGS) -> bool:
    try:
        return _compiled(pattern, flags).search(text_of(operand).lexical, timeout=exact.MATCH_SECONDS) is not None
    except (TimeoutError, MemoryError):
        raise _exhausted() from None


def replace(operand: Operand, pattern: Operand, replacement: Operand, flags: Operand = _NO_FLAGS) -> Term:
    compiled, (text, _, language), template = _compiled(pattern, flags), text_of(operand), string_of(replacement)
    verbatim = "q" in string_of(flags)
    if not verbatim and not re.fullmatch(REPLACEMENT, template):
        raise ExpressionError

    def substitute(found: "regex.Match[str]") -> str:
        return template if verbatim else re.sub(_SUBSTITUTION, lambda part: part[1] or _group(found, part[2]), template)

    pieces: list[str] = []
    copied = 0
    try:
        for found in _matches_in(compiled, text):
            pieces += text[copied : found.start()], substitute(found)
            copied = found.end()
    except (TimeoutError, MemoryError):
        raise _exhausted() from None
    return literal("".join(pieces) + text[copied:], language=language)


def _matches_in(compiled: "regex.Pattern[str]", text: str) -> Iterator["regex.Match[str]"]:
    """Find the matches to replace. XPath refuses a pattern that can match "", but SPARQL engines run it.

    As in Jena and Oxigraph, and unlike in Python, an empty match never touches another match.
    """
    deadline, start, last_end = process_time() + exact.MATCH_SECONDS, 0, -1
    while start <= len(text) and (found := compiled.search(text, start, timeout=max(deadline - process_time(), 0))):
        if found.end() != last_end:
            yield found
        last_end = found.end()
        start = last_end if found[0] else last_end + 1


def matches_in_python(operand: Operand, pattern: Operand, flags: Operand = _NO_FLAGS) -> bool:
    """Evaluate REGEX as rdflib runs it, unless the pattern is written for XPath."""
    if compiled := python_regex(string_of(pattern), string_of(flags)):
        return compiled.search(text_of(operand).lexical) is not None
    return matches(operand, pattern, flags)


def replace_in_python(operand: Operand, pattern: Operand, replacement: Operand, flags: Operand = _NO_FLAGS) -> Term:
    """Evaluate REPLACE as rdflib does, unless the pattern is written for XPath. The replacement may be Python's."""
    if not (compiled := python_regex(string_of(pattern), string_of(flags))):
        return replace(operand, pattern, replacement, flags)
    (text, _, language), template = text_of(operand), string_of(replacement)

    def substitute(found: re.Match[str]) -> str:
        if re.fullmatch(REPLACEMENT, template):
            return re.sub(_SUBSTITUTION, lambda part: part[1] or _group(found, part[2]), template)
        return found.expand(re.sub(r"\$([0-9]+)", r"\\g<\1>", template))

    try:
        return literal(compiled.sub(substitute, text), language=language)
    except (re.error, IndexError):
        raise ExpressionError from None


def _exhausted() -> QueryError:
    return QueryError("has a pattern that ran out of time or memory on one value")


def _group(found: "regex.Match[str] | re.Match[str]", digits: str) -> str:
    """Expand `$digits` in a replacement. `$12` is group 12 if there is one, and else group 1 followed by a 2."""
    length = min(len(digits), 9)
    while int(digits[:length]) > max(found.re.groups, 9):
        length -= 1
    number = int(digits[:length])
    return ((found[number] or "") if number <= found.re.groups else "") + digits[length:]


def _compiled(pattern: Operand, flags: Operand) -> "regex.Pattern[str]":
    try:
        return exact.compiled(Pattern(string_of(pattern), string_of(flags)))
    except ShaclcError:
        raise ExpressionError from None  # a pattern from the data; one in the query was checked with it
