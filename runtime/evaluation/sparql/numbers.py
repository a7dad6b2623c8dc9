"""SPARQL's operators, exact on numbers of any size. None is SPARQL's error.

Oxigraph has 64 bits for an integer and 18 places for a decimal. Past those, and for some everyday decimals such as
`0 / 1.5`, it gives an error, which a filter would take for conformance. It is left with the values that are no numbers.
"""

import math
import operator
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from pyoxigraph import QuerySolutions, Store

from ....compiler.rdf import values as ordering
from ....compiler.rdf.lexical import INTEGER_RANGES
from ....compiler.rdf.terms import XSD, Term, is_literal, literal, split_literal
from ....compiler.rdf.values import Number, Precision, value_of
from ....compiler.sparql.tokens import QueryError

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_SIGNS = {"=": (0,), "!=": (-1, 1), "<": (-1,), ">": (1,), "<=": (-1, 0), ">=": (0, 1)}
_NOT_A_NUMBER = (literal("NaN", XSD.double), literal("NaN", XSD.float))
_DIGITS = 34  # at least, of a quotient that does not end
_ENGINE_INTEGERS, _ENGINE_PLACES = range(-(2**63), 2**63), 18
_ENGINE = Store()


def compare(left: Term, symbol: str, right: Term) -> bool | None:
    if (sign := ordering.compare(value_of(left), value_of(right))) is not None:
        return sign in _SIGNS[symbol]
    if not is_literal(left) or not is_literal(right):
        return {"=": left == right, "!=": left != right}.get(symbol)
    if symbol in ("=", "!=") and (split_literal(left).language or split_literal(right).language):
        return (left == right) == (symbol == "=")
    answer = _by_engine(left, symbol, right)
    return None if answer is None else value_of(answer) is True


def calculate(first: Term, *rest: str) -> Term | None:
    """Work from left to right through symbols and operands. Integers and decimals are rounded only at the end."""
    total: Term | int | Fraction | None = first
    for symbol, operand in zip(rest[::2], rest[1::2], strict=True):
        if total is None:
            break
        left, right = _exact(total) if isinstance(total, str) else total, _exact(operand)
        if left is None or right is None:
            total = _inexact(_written(total), symbol, operand)
        elif symbol == "/":
            total = Fraction(left) / right if right else None
        else:
            total = _OPERATORS[symbol](left, right)
    return None if total is None else _written(total)


def cast(term: Term, datatype: Term) -> Term | None:
    """To xsd:integer or xsd:decimal."""
    value = value_of(term)
    if isinstance(value, str):
        value = value_of(literal(value.strip(" \t\r\n"), datatype))
    if isinstance(value, bool):
        amount = Fraction(value)
    elif isinstance(value, Number) and (decimal := Decimal(str(value.amount))).is_finite():
        amount = Fraction(decimal)
    else:
        return None
    return _written(int(amount) if datatype == XSD.integer else amount)


def is_numeric(term: Term) -> bool:
    return isinstance(value_of(term), Number) or term in _NOT_A_NUMBER


def fitted(term: Term) -> Term:
    """The term as Oxigraph's own functions can take it."""
    if (amount := _exact(term)) is None:
        return term
    if int(amount) not in _ENGINE_INTEGERS:
        raise QueryError(f"cannot be run on the number {split_literal(term).lexical[:40]}: its functions have 64 bits")
    return term if isinstance(amount, int) else _written(round(amount, _ENGINE_PLACES))


@lru_cache(maxsize=4096)
def _exact(term: Term) -> int | Fraction | None:
    value = value_of(term)
    if not isinstance(value, Number) or value.precision != Precision.EXACT:
        return None
    return int(value.amount) if split_literal(term).datatype in INTEGER_RANGES else Fraction(value.amount)


def _written(amount: Term | int | Fraction) -> Term:
    if isinstance(amount, str):
        return amount
    above, below = amount.as_integer_ratio()
    enough = max(_DIGITS, above.bit_length() // 3 + below.bit_length())  # for all digits of a quotient that ends
    quotient = Context(enough, Emin=MIN_EMIN, Emax=MAX_EMAX).divide(above, below)
    return literal(f"{quotient:f}", XSD.integer if isinstance(amount, int) else XSD.decimal)


def _inexact(left: Term, symbol: str, right: Term) -> Term | None:
    first, second = value_of(left), value_of(right)
    if isinstance(first, Number) and isinstance(second, Number):
        precision = max(first.precision, second.precision)
        amounts = float(first.promoted(precision)), float(second.promoted(precision))
        if precision == Precision.DOUBLE and amounts[1]:
            return _floating(_OPERATORS[symbol](*amounts), precision)
        left, right = (_floating(amount, precision) for amount in amounts)
    return _by_engine(fitted(left), symbol, fitted(right)) if is_literal(left) and is_literal(right) else None


def _floating(amount: float, precision: Precision) -> Term:
    lexical = "NaN" if math.isnan(amount) else repr(amount).upper()
    return literal(lexical, XSD.double if precision == Precision.DOUBLE else XSD.float)


@lru_cache(maxsize=4096)
def _by_engine(left: Term, symbol: str, right: Term) -> Term | None:
    solutions = _ENGINE.query(f"SELECT ({left} {symbol} {right} AS ?value) {{}}")
    assert isinstance(solutions, QuerySolutions)
    value = next(solutions)["value"]
    return None if value is None else str(value)
