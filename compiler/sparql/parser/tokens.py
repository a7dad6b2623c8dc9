"""Splits SPARQL text into tokens."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..errors import QueryError

# The kinds of token, each as a message names it. A keyword, in capitals, or a symbol is a kind of its own.
IRI, PREFIXED, BLANK, VARIABLE = "an IRI", "a prefixed name", "a blank node", "a variable"
STRING, LANGUAGE, NUMBER, END = "a string", "a language tag", "a number", "the end of the query"


class Token(NamedTuple):
    kind: str
    text: str
    start: int


# Classes that say what is left out compile many times faster than the grammar's ranges of Unicode.
_LETTER = r"[^\x00-\x40\[-`{-\x7f\s]"
_WORD = r"[^\x00-/:-@\[-^`{-\x7f\s]"
_PART = r"[^\x00-,./:-@\[-^`{-\x7f\s]"
_LOCAL = rf"(?:{_PART}|:|%[0-9A-Fa-f]{{2}}|\\[_~.!$&'()*+,;=/?#@%-])"
_REST = rf"(?:\.*+{_PART})*+"
# By the grammar `?a<?b&&?c>?d` holds an IRI. Its author means two comparisons.
_NO_COMPARISON = r"[A-Za-z][A-Za-z0-9+.-]*:|[^?$<>]*>|[^&|<>]*>"
_ESCAPE = r"""\\(?:[tbnrf"'\\]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})"""
_PATTERNS = {
    VARIABLE: rf"[?$]{_WORD}+",
    IRI: rf"<(?={_NO_COMPARISON})" + r"""(?:[^<>"{}|^`\\\x00-\x20]|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8})*+>""",
    STRING: "|".join(
        rf"{q * 3}(?:{q}{{0,2}}(?:[^{q}\\]|{_ESCAPE}))*+{q * 3}|{q}(?:[^{q}\\\n\r]|{_ESCAPE})*+{q}" for q in "\"'"
    ),
    BLANK: rf"_:{_WORD}{_REST}",
    NUMBER: r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+|[0-9]*\.[0-9]+|[0-9]+)",
    PREFIXED: rf"(?:{_LETTER}{_REST})?:(?:(?!-){_LOCAL}(?:\.*+{_LOCAL})*+)?",
    LANGUAGE: r"@[A-Za-z]+(?:-[A-Za-z0-9]+)*(?:--[A-Za-z]+)?",
    "": r"[A-Za-z][A-Za-z0-9_]*|<<\(|\)>>|<<|>>|\{\||\|\}|\^\^|\|\||&&|[<>!]=|[-+*/|^?!=<>.,;(){}\[\]~]",
    END: r"\Z",
}
_KINDS = ("", *_PATTERNS)
_TOKEN = re.compile(rf"(?:\s|#[^\r\n]*)*+(?:{'|'.join(f'({pattern})' for pattern in _PATTERNS.values())}|(.))")


@lru_cache(maxsize=64)
def scan(text: str) -> list[Token]:
    """The tokens, of which the last is END."""
    tokens = []
    for found in _TOKEN.finditer(text):
        number = found.lastindex or 0
        word, start = found[number], found.start(number)
        if number == len(_KINDS):
            cause = "a string is never closed, or has a wrong escape" if word in "\"'" else f"{word!r} has no meaning"
            raise QueryError(f"is not valid SPARQL: {cause}", start)
        tokens.append(Token(_KINDS[number] or word.upper(), word, start))
        if not word:
            break
    return tokens
