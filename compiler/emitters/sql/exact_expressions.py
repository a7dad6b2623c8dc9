"""Writes SPARQL expressions as SQL that needs no Python behind it, with the meaning of `sparql.functions`.

A value is a term, or '' for an error. A truth is 2, 0 or 1 for true, false or an error. Either is NULL where SQL cannot
tell, and where `validate` would stop the run.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

from ...rdf.terms import TRUE, is_triple_term, literal
from ...shapes.leaves import Order
from ...sparql.algebra import CHAINED, NAMED_BLANK, NAMED_UUID, REFUSE, Call, Expression, is_variable
from ...sparql.functions.operands import as_number, string_of
from ...sparql.scope import walk
from . import exact, functions, quick_expressions
from .casts import ERROR, when
from .exact import Family
from .functions import Inexpressible
from .term_columns import Sql, case, string

_MOST_CALLS = 300  # in an expression; DuckDB limits their depth, and takes long to plan so many
_ANY = frozenset(Family)
_NUMBER = frozenset([Family.NUMBER])
_ARITHMETIC = ("+", "-", "*", "/")
_TOTAL = {
    *("&&", "||", "!", "BOUND", "IF", "COALESCE", "SAMETERM", "ISIRI", "ISBLANK", "ISLITERAL", "ISTRIPLE", "ISNUMERIC"),
    *("STR", "LANG", "DATATYPE", "STRLEN", "CONCAT", "CONTAINS", "STRSTARTS", "STRENDS", "STRBEFORE", "STRAFTER"),
    *("LANGMATCHES", "STRDT", "STRLANG", "TRIPLE", "SUBJECT", "PREDICATE", "OBJECT", NAMED_BLANK, NAMED_UUID),
}
_UNKNOWN = "NULL::VARCHAR"


class _Value(NamedTuple):
    """The SQL for a value, with what is known of it beforehand."""

    sql: Sql
    families: frozenset[Family] = _ANY  # that it can belong to
    may_be_quotient: bool = False
    is_short: bool = False  # a column or a constant, which can be written many times

    @property
    def rounded(self) -> "_Value":
        return _Value(f"xsd_rounded({self.sql})", self.families) if self.may_be_quotient else self


class Expressions:
    """Writes expressions over the columns of a row. Its methods raise `Inexpressible` for a function that SQL lacks."""

    def __init__(self, solution: Sequence[str], salt: str) -> None:
        """`solution` has the columns that tell rows apart, and `salt` keeps this operator's blank nodes its own."""
        self._solution = [string(salt), *solution]

    def holds(self, expression: Expression) -> Sql:
        """Write whether a filter keeps the row."""
        return _first(quick_expressions.truth, expression, f"{self._truth(_checked(expression))} = 2")

    def term(self, expression: Expression) -> Sql:
        """Write the expression's value as a term, or as '' if it has none."""
        value = self._value(_checked(expression)).rounded
        return value.sql if value.is_short else _first(quick_expressions.term, expression, value.sql)

    def _truth(self, expression: Expression) -> Sql:
        if (test := self._test(expression)) is not None:
            return test
        return _strict([self._value(expression).rounded], "sparql_effective({})".format, error="1")

    def _test(self, expression: Expression) -> Sql | None:
        """Write the truth of an expression whose value is always a boolean, or return None for any other."""
        if not isinstance(expression, Call):
            return "2" if expression == TRUE else None
        match functions.name_of(expression), expression.arguments:
            case "&&" | "||" as name, operands:
                truths = list(map(self._truth, operands)) or ["2" if name == "&&" else "0"]
                return f"sparql_{'all' if name == '&&' else 'any'}([{', '.join(truths)}])"
            case "!", (operand,):
                return f"(2 - {self._truth(operand)})"
            case "BOOLEAN", (operand,):
                return self._truth(operand)
            case "BOUND", (operand,):
                return f"sparql_truth({self._value(operand).sql} <> '')"
            case "IN", (operand, *members):
                return self._is_in(self._value(operand), list(map(self._value, members))) if members else "0"
            case "=" | "!=" as name, (left, right):
                equal = _equal(self._value(left), self._value(right))
                return equal if name == "=" else f"(2 - {equal})"
            case "<" | "<=" | ">" | ">=" as name, (left, right):
                return _ordered(self._value(left), Order(name), self._value(right))
        if write := functions.test_for(expression):
            return _strict([self._value(each).rounded for each in expression.arguments], write, error="1")
        return None

    def _is_in(self, value: _Value, members: list[_Value]) -> Sql:
        if value.is_short:
            pairs, left, right = f"([{', '.join(each.sql for each in members)}])", value.sql, "pair"
        else:
            listed = f"[{', '.join(each.sql for each in (value, *members))}]"
            pairs = f"invoke(lambda listed: listed[2:].apply(lambda member: [listed[1], member]), {listed})"
            left, right = "pair[1]", "pair[2]"
        equal = _equal(value._replace(sql=left, is_short=True), _either(right, members)._replace(is_short=True))
        return f"sparql_any({pairs}.apply(lambda pair: {equal}))"

    def _value(self, expression: Expression) -> _Value:
        if isinstance(expression, str):
            if is_variable(expression):
                return _Value(expression[1:], is_short=True)
            is_number = as_number(expression) is not None  # as NaN is
            return _Value(
                string(expression), _NUMBER if is_number else frozenset(exact.families_of(expression)), is_short=True
            )
        assert isinstance(expression, Call), "the lowering has taken out all else"
        if (test := self._test(expression)) is not None:
            return _Value(f"sparql_boolean({test})", frozenset([Family.BOOLEAN]))
        name, arguments = functions.name_of(expression), expression.arguments
        if name == CHAINED:
            steps = zip(arguments[1::2], arguments[2::2], strict=True)
            return self._value(
                reduce(lambda left, step: Call(string_of(str(step[0])), (left, step[1])), steps, arguments[0])
            )
        if name == "IF":
            branches = [self._value(each) for each in arguments[1:]]
            return _either(f"[{branches[1].sql}, '', {branches[0].sql}][{self._truth(arguments[0])} + 1]", branches)
        values = list(map(self._value, arguments))
        if name == "COALESCE":
            listed = ", ".join(each.sql for each in values) or ERROR
            return _either(f"list_append(list_filter([{listed}], lambda t: t IS DISTINCT FROM ''), '')[1]", values)
        if name in _ARITHMETIC:
            return _calculated(name, values)
        if name in ("MIN", "MAX"):
            return _either(_strict(values, partial(functions.extreme, -1 if name == "MIN" else 1)), values)
        if name in ("ABS", "ROUND", "CEIL", "FLOOR", "ROUND_TO_EVEN"):
            write = partial(functions.on_number, name)
            return _Value(_strict(values, write), _NUMBER, name == "ABS" and values[0].may_be_quotient)
        return self._called(expression, name, [each.rounded for each in values])

    def _called(self, call: Call, name: str, values: list[_Value]) -> _Value:
        terms = [each.sql for each in values]
        if name == REFUSE:
            return _Value(_UNKNOWN)
        if name in (NAMED_BLANK, NAMED_UUID):
            digest = _digest(terms)
            as_uuid = rf"""regexp_replace({digest}, '(.{{8}})(.{{4}}).(...).(...)(.*)', '"\1-\2-4\3-8\4-\5"')"""
            return _Value(f"('_:q' || {digest})" if name == NAMED_BLANK else as_uuid)
        if name == "BNODE" and values:
            return _Value(
                _strict(
                    values,
                    lambda t: when(f"""ends_with({t}, '"')""", f"'_:q' || {_digest([*self._solution, t])}"),
                )
            )
        if name == "CONCAT":
            return _Value(f"sparql_concat([{', '.join(terms or [string(literal(''))])}])", frozenset([Family.STRING]))
        write, family = functions.function_for(call)
        return _Value(_strict(values, write), _ANY if family is None else frozenset(family))


def is_total(expression: Expression) -> bool:
    """Return true if the SQL for the expression is never NULL. It may be false for such an expression too."""

    def is_decided(call: Call) -> bool:
        if call.function in ("=", "!=", "IN", *Order):  # only moments, durations and triple terms can be hard
            others = call.arguments[1:] if call.function == "IN" else call.arguments
            return (all if call.function == "IN" else any)(map(_is_plain_constant, others))
        return call.function in _TOTAL

    return all(is_decided(part) for part in walk(expression) if isinstance(part, Call))


def _is_plain_constant(expression: Expression) -> bool:
    if not isinstance(expression, str) or is_variable(expression) or is_triple_term(expression):
        return False
    return exact.families_of(expression).isdisjoint((Family.MOMENT, Family.DURATION))


def _checked(expression: Expression) -> Expression:
    parts = (part for part in walk(expression) if isinstance(part, Call))
    if sum(len(part.arguments) if part.function == CHAINED else 1 for part in parts) > _MOST_CALLS:
        raise Inexpressible
    return expression


def _first(quickly: Callable[[Expression], Sql], expression: Expression, exactly: Sql) -> Sql:
    """Put the engine's SQL for everyday values first, as it is much cheaper for each row."""
    quick = quickly(expression)
    return exactly if quick.startswith("CAST(NULL AS") else f"coalesce({quick},\n    {exactly})"


def _digest(terms: Sequence[Sql]) -> Sql:
    return f"md5({' || chr(9) || '.join(terms or [ERROR])})"


def _either(sql: Sql, values: Sequence[_Value]) -> _Value:
    """Return the SQL as a value that is one of these."""
    families = frozenset(family for each in values for family in each.families)
    return _Value(sql, families, any(each.may_be_quotient for each in values))


def _strict(values: Sequence[_Value], write: Callable[..., Sql], error: Sql = ERROR) -> Sql:
    """Apply a function that passes on an error. It may repeat its arguments, and each is still evaluated once."""
    names = [each.sql if each.is_short else f"x{place}" for place, each in enumerate(values, 1)]
    variable = [name for name in names if name == ERROR or not name.startswith(("'", "("))]
    body = write(*names)
    if variable:
        failed = " OR ".join(f"{name} = ''" for name in variable)
        known = " AND ".join(f"{name} IS NOT NULL" for name in variable)
        body = f"CASE WHEN {failed} THEN {error} WHEN {known} THEN {body} END"
    bound = {name: each.sql for name, each in zip(names, values, strict=True) if not each.is_short}
    return f"invoke(lambda {', '.join(bound)}: {body},\n    {', '.join(bound.values())})" if bound else body


def _ordering(left: _Value, right: _Value) -> Callable[[Sql, Sql], Sql]:
    quotients = left.may_be_quotient or right.may_be_quotient
    return partial(exact.ordering, families=left.families & right.families, quotients=quotients)


def _equal(left: _Value, right: _Value) -> Sql:
    if any(each.sql.startswith("'<") and not each.sql.startswith("'<<") for each in (left, right)):
        return _strict([left, right], "sparql_truth({} = {})".format, error="1")
    return _strict([left, right], lambda a, b: f"sparql_equal({a}, {b}, {_ordering(left, right)(a, b)})", error="1")


def _ordered(left: _Value, order: Order, right: _Value) -> Sql:
    def write(a: Sql, b: Sql) -> Sql:
        return f"sparql_ordered({a}, {b}, {_ordering(left, right)(a, b)}, {exact.SIGNS[order]})"

    return _strict([left, right], write, error="1")


def _calculated(symbol: str, values: Sequence[_Value]) -> _Value:
    """Write `+`, `-`, `*` or `/`, with the arithmetic of moments and durations only where an operand can be one."""
    is_product = symbol in "*/"
    timely = [not each.families.isdisjoint((Family.DURATION, Family.MOMENT)) for each in values]
    of_times = any(timely) if is_product else all(timely)

    def write(*terms: Sql) -> Sql:
        are_numbers = " AND ".join(f"xsd_is_number(xsd_rounded({each}))" for each in terms)
        if len(terms) == 1:
            on_numbers, on_times = f"xsd_signed('{symbol}', {terms[0]})", f"xsd_signed_duration({symbol}1, {terms[0]})"
        else:
            arguments = f"({terms[0]}, '{symbol}', {terms[1]})"
            on_numbers, on_times = (
                f"xsd_calculate{arguments}",
                f"xsd_time_{'product' if is_product else 'sum'}{arguments}",
            )
        return case((are_numbers, on_numbers), otherwise=on_times if of_times else ERROR)

    families = _NUMBER | {Family.MOMENT, Family.DURATION} if of_times else _NUMBER
    return _Value(_strict(values, write), families, symbol == "/" or any(each.may_be_quotient for each in values))
