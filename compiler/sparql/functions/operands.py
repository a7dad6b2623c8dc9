"""Converts between terms and the values inside an expression. A computed number stays exact until it is a term."""

import math
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from ...rdf.terms import FALSE, RDF, TRUE, XSD, LiteralParts, Term, is_literal, split_literal
from ...rdf.values import INTEGER_RANGES, is_well_typed, nearest_float
from ...support.deadline import check_time

STRING, BOOLEAN, INTEGER, DECIMAL = XSD.string, XSD.boolean, XSD.integer, XSD.decimal
FLOAT, DOUBLE = XSD.float, XSD.double
NUMERIC_TYPES = frozenset((*INTEGER_RANGES, DECIMAL, FLOAT, DOUBLE))
TAGGED_TYPES = (RDF.langString, RDF.dirLangString)

_DIGITS = 34  # at least, of a quotient that does not end
_SHORT_DIGITS, _SHORT_BITS = 600, 10_000  # int() can be set to refuse more than 640 digits


class ExpressionError(Exception):
    """SPARQL's error: a filter is then false, and a variable stays unbound."""


class Floating(NamedTuple):
    """The value of an xsd:float or an xsd:double."""

    amount: float
    datatype: Term


Numeric: TypeAlias = int | Fraction | Floating  # an xsd:integer, an xsd:decimal, or a float or double
Operand: TypeAlias = Term | bool | Numeric


def term_of(operand: Operand) -> Term:
    if isinstance(operand, str):
        return operand
    if isinstance(operand, bool):
        return TRUE if operand else FALSE
    if isinstance(operand, Floating):
        return f'"{floating_text(operand)}"^^{operand.datatype}'
    if isinstance(operand, int):
        return f'"{decimal_text(operand)}"^^{INTEGER}'
    return f'"{decimal_text(operand)}{".0" if operand.denominator == 1 else ""}"^^{DECIMAL}'


def plain_decimal(amount: int | Fraction) -> Term:
    """Write an xsd:decimal without the ".0" that a whole result of arithmetic has."""
    return f'"{decimal_text(amount)}"^^{DECIMAL}'


def decimal_text(amount: int | Fraction) -> str:
    """Write the amount in decimal digits, without an exponent."""
    above, below = amount.as_integer_ratio()
    if below == 1:
        return f"{_as_decimal(above):f}"  # str() refuses more than some thousands of digits
    enough = max(_DIGITS, above.bit_length() // 3 + below.bit_length())  # for all digits of a quotient that ends
    return f"{Context(enough, Emin=MIN_EMIN, Emax=MAX_EMAX).divide(_as_decimal(above), _as_decimal(below)):f}"


def floating_text(number: Floating) -> str:
    """Write the number with the fewest digits that read back as the same value."""
    amount = number.amount
    if math.isnan(amount):
        return "NaN"
    if number.datatype == FLOAT and math.isfinite(amount):
        amount = next(float(text) for digits in range(1, 10) if nearest_float(text := f"{amount:.{digits}g}") == amount)
    return repr(amount).upper()


_parts = lru_cache(maxsize=4096)(split_literal)


def parts_of(operand: Operand) -> LiteralParts:
    """Return the text, datatype and language of a literal. Anything else is an error."""
    if not is_literal(term := term_of(operand)):
        raise ExpressionError
    return _parts(term)


def text_of(operand: Operand) -> LiteralParts:
    """Return the parts of a string, with or without a language. Anything else is an error."""
    parts = parts_of(operand)
    if parts.datatype != STRING and not parts.language:
        raise ExpressionError
    return parts


def string_of(operand: Operand) -> str:
    """Return the text of a string without a language. Anything else is an error."""
    if (parts := parts_of(operand)).datatype != STRING:
        raise ExpressionError
    return parts.lexical


def number_of(operand: Operand) -> Numeric:
    """Return the value of a number. Anything else is an error."""
    if (number := as_number(operand)) is None:
        raise ExpressionError
    return number


def as_number(operand: Operand) -> Numeric | None:
    """Return the value of a well-formed number, and None for anything else."""
    if isinstance(operand, str):
        return _number(operand) if operand.endswith(">") and is_literal(operand) else None
    return None if isinstance(operand, bool) else operand


@lru_cache(maxsize=4096)
def _number(term: Term) -> Numeric | None:
    lexical, datatype, _ = parts = _parts(term)
    if datatype not in NUMERIC_TYPES or not is_well_typed(parts):
        return None
    if datatype in (FLOAT, DOUBLE):
        return Floating(float(lexical) if datatype == DOUBLE else nearest_float(lexical), datatype)
    whole, _, places = lexical.strip().lstrip("+-").partition(".")
    amount = _as_integer(whole + places) * (-1 if "-" in lexical else 1)
    return Fraction(amount, 10 ** len(places)) if datatype == DECIMAL else amount


def _as_integer(digits: str) -> int:
    """Read digits as an integer, long ones by halves: Python's own way is quadratic and cannot be interrupted."""
    if len(digits) <= _SHORT_DIGITS:
        return int(digits)
    check_time()
    half = len(digits) // 2
    scale: int = 10**half
    return _as_integer(digits[:-half]) * scale + _as_integer(digits[-half:])


def _as_decimal(amount: int) -> Decimal:
    """Convert an integer to a Decimal, a long one by halves, as in `_as_integer`."""
    if amount.bit_length() <= _SHORT_BITS:
        return Decimal(amount)
    check_time()
    half, exact = amount.bit_length() // 2, Context(MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX)
    return exact.fma(_as_decimal(amount >> half), exact.power(2, half), _as_decimal(amount & ((1 << half) - 1)))


def truth_of(operand: Operand) -> bool:
    """Return the effective boolean value (section 17.2.2)."""
    if isinstance(operand, bool):
        return operand
    if (number := as_number(operand)) is not None:
        return bool(number.amount) and not math.isnan(number.amount) if isinstance(number, Floating) else bool(number)
    lexical, datatype, language = parts_of(operand)
    if datatype == BOOLEAN:
        return lexical in ("true", "1")
    if datatype == STRING or language:
        return bool(lexical)
    if datatype in NUMERIC_TYPES:
        return False
    raise ExpressionError
