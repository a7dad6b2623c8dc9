"""Does SPARQL's arithmetic, exactly on integers and decimals of up to a million digits."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ...rdf.terms import Term
from ...rdf.values import nearest_float
from ...support.deadline import check_time
from ..algebra import QueryError
from .operands import DOUBLE, FLOAT, ExpressionError, Floating, Numeric, Operand, decimal_text, number_of, plain_decimal

MOST_DIGITS = 1_000_000  # one operation on longer numbers takes too long to be stopped in time
_LONG_BITS = 10_000

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


def promoted(left: Numeric, right: Numeric) -> tuple[Any, Any, Term | None]:
    """Return both amounts in their common type, and that type if it is xsd:float or xsd:double."""
    types = {number.datatype for number in (left, right) if isinstance(number, Floating)}
    if not types:
        return left, right, None
    datatype = DOUBLE if DOUBLE in types else FLOAT
    return as_floating(left, datatype).amount, as_floating(right, datatype).amount, datatype


def as_floating(number: Numeric, datatype: Term) -> Floating:
    """Convert the number to the nearest xsd:float or xsd:double."""
    if isinstance(number, Floating):
        return Floating(number.amount, datatype) if datatype == DOUBLE else _rounded(number.amount, datatype)
    return Floating((float if datatype == DOUBLE else nearest_float)(decimal_text(number)), datatype)


def _rounded(amount: float, datatype: Term) -> Floating:
    is_kept = datatype == DOUBLE or not amount or not math.isfinite(amount)
    return Floating(amount if is_kept else nearest_float(decimal_text(Fraction(amount))), datatype)


def calculate(symbol: str, left: Numeric, right: Numeric) -> Numeric:
    """Apply `+`, `-`, `*` or `/` to two numbers."""
    first, second, datatype = promoted(left, right)
    if symbol == "/" and not second:
        if not datatype:
            raise ExpressionError
        return Floating(first * math.copysign(math.inf, second), datatype)
    if datatype:
        return _rounded(_OPERATORS[symbol](first, second), datatype)
    exact: int | Fraction = _OPERATORS[symbol](Fraction(first) if symbol == "/" else first, second)
    if (bits := exact.numerator.bit_length() + exact.denominator.bit_length()) > _LONG_BITS:
        check_time()
        if bits * math.log10(2) > MOST_DIGITS:
            raise QueryError(f"computes a number past the limit of {MOST_DIGITS:,} digits")
    return exact


def negate(operand: Operand) -> Numeric:
    number = number_of(operand)
    return Floating(-number.amount, number.datatype) if isinstance(number, Floating) else -number


def absolute(operand: Operand) -> Numeric:
    number = number_of(operand)
    if isinstance(number, Floating):
        return Floating(abs(number.amount), number.datatype)
    return -number if number < 0 else number


def half_up(amount: Fraction) -> int:
    return math.floor(amount + Fraction(1, 2))


def rounding(to_whole: Callable[[Fraction], int]) -> Callable[..., Operand]:
    """Return a function that rounds, perhaps to some decimal places, and keeps the type."""

    def apply(operand: Operand, places: Operand = 0) -> Operand:
        number, digits = number_of(operand), number_of(places)
        if not isinstance(digits, int) or abs(digits) > 10_000:
            raise ExpressionError
        scale = Fraction(10) ** digits
        if isinstance(number, Fraction) and not digits:
            return plain_decimal(to_whole(number))
        if not isinstance(number, Floating):
            return type(number)(to_whole(number * scale) / scale)
        if not math.isfinite(number.amount):
            return number
        amount = as_floating(to_whole(Fraction(number.amount) * scale) / scale, number.datatype).amount
        return Floating(math.copysign(amount, number.amount), number.datatype)

    return apply


def on_doubles(function: Callable[..., float]) -> Callable[..., Numeric]:
    """Return a SPARQL function that applies the Python function to its arguments as xsd:double."""

    def apply(*operands: Operand) -> Numeric:
        try:
            return Floating(function(*(as_floating(number_of(each), DOUBLE).amount for each in operands)), DOUBLE)
        except (ValueError, OverflowError):
            raise ExpressionError from None

    return apply
