"""Compares values: by equality, the partial order of `<`, and the total order of ORDER BY."""

import math
import operator
from collections.abc import Callable
from typing import Any

from ...rdf.terms import Term, is_blank, is_iri, is_literal, is_triple_term, split_triple_term
from ...rdf.values import DAY, Duration, Moment, compare, value_of
from .numbers import promoted
from .operands import ExpressionError, Floating, Operand, as_number, parts_of, term_of

ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_MEAN_MONTH = DAY * 146_097 // 4800


def equal(left: Operand, right: Operand) -> bool:
    """Whether `left = right` holds.

    Literals of different known types are unequal. Of an unknown type, two different terms are an error.
    """
    if (one := as_number(left)) is not None and (other := as_number(right)) is not None:
        return bool(operator.eq(*promoted(one, other)[:2]))
    left, right = term_of(left), term_of(right)
    if is_triple_term(left) and is_triple_term(right):
        return all(map(equal, split_triple_term(left), split_triple_term(right)))
    if left == right or not (is_literal(left) and is_literal(right)):
        return left == right
    if parts_of(left).language or parts_of(right).language:
        return False
    first, second = value_of(left), value_of(right)
    if (sign := compare(first, second)) is not None:
        return sign == 0
    is_unknown = (first is None and as_number(left) is None) or (second is None and as_number(right) is None)
    if is_unknown or (isinstance(first, Moment) and isinstance(second, Moment) and first.kind == second.kind):
        raise ExpressionError
    return False


def ordered(symbol: str, left: Operand, right: Operand) -> bool:
    """Whether the comparison, such as `<=`, holds. Values that cannot be compared are an error."""
    if (one := as_number(left)) is not None and (other := as_number(right)) is not None:
        return ORDERS[symbol](*promoted(one, other)[:2])
    first, second = parts_of(left), parts_of(right)
    if first.language and first.language == second.language:
        return ORDERS[symbol](first.lexical, second.lexical)
    if (sign := compare(value_of(term_of(left)), value_of(term_of(right)))) is None:
        raise ExpressionError
    return ORDERS[symbol](sign, 0)


def sort_key(term: Term) -> tuple[Any, ...]:
    """Return the term's key for ORDER BY: unbound first, then blank nodes, IRIs, literals and triple terms.

    Literals go by `<` where that is defined.
    """
    if is_triple_term(term):
        return 4, *map(sort_key, split_triple_term(term))
    if not is_literal(term):
        return (2, term[1:-1]) if is_iri(term) else (int(is_blank(term)), term)
    if (number := as_number(term)) is not None:
        amount = number.amount if isinstance(number, Floating) else number
        return (3, "NaN") if isinstance(amount, float) and math.isnan(amount) else (3, "number", amount)
    match value_of(term):
        case bool(truth):
            return 3, "boolean", truth
        case Moment(kind, seconds):
            return 3, "moment", kind, seconds
        case Duration(months, seconds):
            return 3, "duration", months * _MEAN_MONTH + seconds
    lexical, datatype, language = parts_of(term)
    return 3, "text", lexical, language, datatype
