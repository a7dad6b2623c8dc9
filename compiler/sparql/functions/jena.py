"""Implements the functions of Jena's `afn:` library that SPARQL does not have under another name."""

import re

from ...rdf.terms import Term, is_iri, literal
from .comparisons import ordered
from .operands import ExpressionError, Operand, number_of, term_of, text_of
from .rdf_terms import lexical_form

_NAME_START = (
    "A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f\u2c00-\u2fef"
    "\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_NAME_CHARACTER = f"-.0-9\xb7\u0300-\u036f\u203f\u2040{_NAME_START}"


def _split(operand: Operand) -> tuple[str, str]:
    """Split an IRI before the longest XML name that ends it, but not inside an escape such as %2F."""
    if not is_iri(term := term_of(operand)):
        raise ExpressionError
    address = term[1:-1]
    start = max(1, len(re.sub(f"^[{_NAME_CHARACTER}]*", "", address[::-1])))
    if address[start - 1] == "%":
        start += 2
    if address.startswith("mailto:"):
        start = max(start, len("mailto:") + 1)  # "mailto:" alone is no IRI, and so no namespace
    name = re.search(f"[{_NAME_START}]", address[start:])
    place = start + name.start() if name else len(address)
    return address[:place], address[place:]


def namespace(operand: Operand) -> Term:
    return literal(_split(operand)[0])


def local_name(operand: Operand) -> Term:
    return literal(_split(operand)[1])


def join(separator: Operand, *operands: Operand) -> Term:
    return literal(lexical_form(separator).join(map(lexical_form, operands)))


def substring(operand: Operand, start: Operand, end: Operand | None = None) -> Term:
    """Give the characters from `start`, counted from 0, to before `end`. A position outside the text is an error."""
    text = text_of(operand).lexical
    low, high = _integer(start), len(text) if end is None else _integer(end)
    if not 0 <= low <= high <= len(text):
        raise ExpressionError
    return literal(text[low:high])


def extreme(order: str, left: Operand, right: Operand) -> Operand:
    """Give the number that comes first in the order, "<" or ">", and the left one of two equal numbers."""
    return right if ordered(order, number_of(right), number_of(left)) else left


def is_even(operand: Operand) -> bool:
    return _integer(operand) % 2 == 0


def _integer(operand: Operand) -> int:
    if not isinstance(number := number_of(operand), int):
        raise ExpressionError
    return number
