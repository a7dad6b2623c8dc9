"""Evaluates expressions and aggregates. An expression over the columns of a row becomes a Python function."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import TypeAlias

from ...rdf.terms import Term, literal
from ...support.deadline import check_time
from ..algebra import CHAINED, NAMED_BLANK, NAMED_UUID, UNBOUND, Aggregate, Call, Expression, Variable
from ..scope import is_named
from .comparisons import equal, sort_key
from .library import BUILT_INS, named_function, random_uuid
from .numbers import calculate
from .operands import ExpressionError, Numeric, Operand, number_of, string_of, term_of, truth_of
from .rdf_terms import lexical_form, named_blank, named_uuid

_Row: TypeAlias = Sequence[Term]
_Evaluator: TypeAlias = Callable[[_Row], Operand]


class Evaluators:
    """Compiles expressions for rows with these columns. The first `width` columns tell the solutions apart."""

    def __init__(self, columns: Sequence[str], now: Term, width: int | None = None) -> None:
        self._places: Mapping[Variable, int] = {f"?{name}": place for place, name in enumerate(columns)}
        self._now = now
        self._width = width
        self._salt = ""

    def term(self, expression: Expression) -> Callable[[_Row], Term]:
        """Return a function that gives the expression's value in a row, or UNBOUND for an error."""
        return partial(_term_or_unbound, self._compiled(expression))

    def test(self, expression: Expression) -> Callable[[_Row], bool]:
        """Return a function that says whether the expression holds in a row. An error counts as false."""
        evaluate = self._compiled(expression)

        def holds(row: _Row) -> bool:
            try:
                return truth_of(evaluate(row))
            except ExpressionError:
                return False

        return holds

    def _compiled(self, expression: Expression) -> _Evaluator:
        if isinstance(expression, str):
            if expression in self._places:
                return partial(_cell, self._places[expression])
            return (lambda _: expression) if expression != UNBOUND else _error
        assert isinstance(expression, Call), "the lowering has taken out all else"
        name, arguments = expression.function, [self._compiled(each) for each in expression.arguments]
        if name in _FORMS:
            return partial(_FORMS[name], arguments)
        if name == "NOW":
            return lambda _: self._now
        if name == "BNODE":
            return self._blank(*arguments)
        function = named_function(name, len(arguments)) if is_named(name) else BUILT_INS[name]
        match arguments:
            case [only]:
                return lambda row: function(only(row))
            case [left, right]:
                return lambda row: function(left(row), right(row))
        return lambda row: function(*[argument(row) for argument in arguments])

    def _blank(self, label: _Evaluator | None = None) -> _Evaluator:
        """Compile BNODE. One label gives one node within a solution, and another in the next."""
        if label is None:
            return lambda _: named_blank(random_uuid())
        self._salt = self._salt or random_uuid()
        return lambda row: named_blank(self._salt, *row[: self._width], string_of(label(row)))


def _cell(place: int, row: _Row) -> Term:
    if (term := row[place]) == UNBOUND:
        raise ExpressionError
    return term


def _error(_: _Row) -> Operand:
    raise ExpressionError


def _term_or_unbound(evaluate: _Evaluator, row: _Row) -> Term:
    check_time()
    try:
        return term_of(evaluate(row))
    except ExpressionError:
        return UNBOUND


def _connective(decisive: bool, operands: Sequence[_Evaluator], row: _Row) -> bool:
    """Evaluate `||` if `decisive` is true, and else `&&`. An error counts only if no operand decides."""
    erred = False
    for operand in operands:
        try:
            if truth_of(operand(row)) == decisive:
                return decisive
        except ExpressionError:
            erred = True
    if erred:
        raise ExpressionError
    return not decisive


def _is_in(operands: Sequence[_Evaluator], row: _Row) -> bool:
    def equals(member: _Evaluator, row: _Row) -> bool:
        return equal(value, member(row))

    value = operands[0](row) if len(operands) > 1 else False
    return _connective(True, [partial(equals, member) for member in operands[1:]], row)


def _coalesce(operands: Sequence[_Evaluator], row: _Row) -> Operand:
    for operand in operands:
        with suppress(ExpressionError):
            return operand(row)
    raise ExpressionError


def _chained(operands: Sequence[_Evaluator], row: _Row) -> Operand:
    result = operands[0](row)
    for symbol, operand in zip(operands[1::2], operands[2::2], strict=True):
        result = BUILT_INS[string_of(symbol(row))](result, operand(row))
    return result


# The forms that evaluate their arguments themselves, as most do not need them all.
_FORMS: dict[str, Callable[[Sequence[_Evaluator], _Row], Operand]] = {
    "||": partial(_connective, True),
    "&&": partial(_connective, False),
    "IN": _is_in,
    CHAINED: _chained,
    "COALESCE": _coalesce,
    "IF": lambda operands, row: operands[1 if truth_of(operands[0](row)) else 2](row),
    "BOUND": lambda operands, row: _term_or_unbound(operands[0], row) != UNBOUND,
    NAMED_BLANK: lambda operands, row: named_blank(*(_term_or_unbound(operand, row) for operand in operands)),
    NAMED_UUID: lambda operands, row: named_uuid(*(_term_or_unbound(operand, row) for operand in operands)),
}


def aggregated(aggregate: Aggregate, terms: Sequence[Term]) -> Term:
    """Return the aggregate of its argument's values in a group that is not empty.

    An error in any row makes the result UNBOUND, except for COUNT and SAMPLE.
    """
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
