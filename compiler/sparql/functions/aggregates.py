"""The aggregates. An error in any row is an error of the whole, except to COUNT and SAMPLE."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial, reduce

from ...rdf.terms import Term, literal
from ..algebra import UNBOUND, Aggregate
from .comparisons import sort_key
from .numbers import calculate
from .operands import ExpressionError, Numeric, number_of, term_of
from .terms import lexical_form


def aggregated(aggregate: Aggregate, terms: Sequence[Term]) -> Term:
    """Of the argument's values in a group that is not empty."""
    function, terms = aggregate.function, list(dict.fromkeys(terms)) if aggregate.distinct else terms
    if function == "COUNT":
        return term_of(len(terms) - terms.count(UNBOUND))
    if function == "SAMPLE":
        return next(filter(None, terms), UNBOUND)
    if UNBOUND in terms:
        return UNBOUND
    if function in ("MIN", "MAX"):
        return (min if function == "MIN" else max)(sorted(terms), key=sort_key)
    with suppress(ExpressionError):
        if function == "GROUP_CONCAT":
            return literal(aggregate.separator.join(map(lexical_form, terms)))
        zero: Numeric = 0
        total = reduce(partial(calculate, "+"), map(number_of, sorted(terms)), zero)  # floats add up alike in any run
        return term_of(total if function == "SUM" else calculate("/", total, len(terms)))
    return UNBOUND
