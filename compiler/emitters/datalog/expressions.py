"""Writes SPARQL's expressions as rules over `term`, as far as Soufflé and ASP have their functions.

Neither language has exact numbers beyond 32 bits, and ASP cannot build a text. So an expression may test and compare
any terms, but compute only with integers that are known to be small, such as lengths and years.

A condition becomes the rule bodies under which it is true, or false. Where neither holds, it is an error.
"""

import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from ...rdf.terms import FALSE, RDF, TRUE, XSD, Term, is_literal, literal, split_literal
from ...rules.ir import ANY, Argument, Atom, Clause, Var, atom
from ...shapes.leaves import Kind, Pattern
from ...sparql.algebra import CHAINED, UNBOUND, Call, Expression, QueryError, is_variable
from ...sparql.functions.evaluation import Evaluators
from ...sparql.functions.operands import NUMERIC_TYPES, as_number
from ...sparql.scope import is_volatile, mentioned, operands
from ...values.description import BOOLEAN, LARGEST_SMALL, NO_NUMBER, STRING, describe
from .dialect import compared, number
from .patterns import has_automaton, matching
from .terms import Body, Terms, in_range

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "="}
_KINDS = {"ISIRI": Kind.IRI, "ISBLANK": Kind.BLANK, "ISLITERAL": Kind.LITERAL, "ISTRIPLE": Kind.TRIPLE}
_SEARCHES = {"STRSTARTS": "^{}", "STRENDS": "{}$", "CONTAINS": "{}"}
_DATE_PARTS = {"YEAR": 10_000, "MONTH": 100, "DAY": 1}  # the place of each in YYYYMMDD
_CONDITIONS = {
    *(
        "&&",
        "||",
        "!",
        "=",
        "!=",
        "IN",
        "BOUND",
        "SAMETERM",
        "ISNUMERIC",
        "HASLANG",
        "HASLANGDIR",
        "REGEX",
        "LANGMATCHES",
    ),
    *(*_OPPOSITE, *_KINDS, *_SEARCHES),
}
_LARGEST_FACTOR = 2**15  # so that no product overflows


class NoSuchFunction(Exception):
    """Raised for an expression that these languages cannot compute."""


class _Sort(Enum):
    """What the argument of a value holds."""

    TERM = auto()
    DATATYPE = auto()  # an IRI that the facts need not describe
    INTEGER = auto()  # a number of the language
    TEXT = auto()  # a plain string, as the column `text` has it
    TAG = auto()  # the same, of a language tag


class _Value(NamedTuple):
    """The value of an expression. It is an error where the body does not hold."""

    sort: _Sort
    argument: Argument
    body: Body = ()
    source: Argument = UNBOUND  # of a text: the term that it was taken from


_ERROR = _Value(_Sort.TERM, FALSE, (compared("", "!=", ""),))


class Expressions:
    """Writes the rules for expressions over the columns of one relation. Each body that it gives goes with `row`."""

    def __init__(self, terms: Terms, scope: str, columns: Sequence[str], expression: Expression, hint: str) -> None:
        self.terms, self._rules, self._hint = terms, terms.rules, hint
        read = mentioned(expression)
        self.used = [Var(name) for name in columns if f"?{name}" in read]
        self._keys = self.used or [Var(columns[0])]
        self.row = Atom(scope, tuple(Var(name) if Var(name) in self._keys else ANY for name in columns))
        self.doubts: list[Body] = []  # where the value is not to be relied on

    def cases(self, expression: Expression, truth: bool) -> list[Body]:
        """List the ways in which the expression's effective boolean value is `truth`."""
        expression = _folded(expression)
        if expression in (TRUE, FALSE):
            return [()] if (expression == TRUE) == truth else []
        if not isinstance(expression, Call) or expression.function not in _CONDITIONS:
            return self._effective(self._value(expression), truth)
        match expression.function, expression.arguments:
            case "!", [operand]:
                return self.cases(operand, not truth)
            case "&&" | "||" as connective, parts:
                found = [self.cases(part, truth) for part in parts]
                return self._all(found) if truth == (connective == "&&") else [body for each in found for body in each]
            case "IN", [value, *members]:
                return self.cases(Call("||", tuple(Call("=", (value, member)) for member in members)), truth)
            case "BOUND", [operand]:
                return self._either((), [self._value(operand).body], truth)
            case "=" | "!=" as symbol, [left, right]:
                return self._equal(self._value(left), self._value(right), truth == (symbol == "="))
            case symbol, [left, right] if symbol in _OPPOSITE:
                return self._ordered(self._value(left), symbol, self._value(right), truth)
            case "SAMETERM", [left, right]:
                first, second = self._identity(self._value(left)), self._identity(self._value(right))
                return [(*first.body, *second.body, compared(first.argument, "=" if truth else "!=", second.argument))]
        return self._tested(expression, truth)

    def term(self, expression: Expression) -> Atom:
        """Return an atom that gives the row's value of the expression last, and has no match for an error."""
        return self._chosen([self._as_term(self._value(expression))])

    def _value(self, expression: Expression) -> _Value:
        expression = _folded(expression)
        if isinstance(expression, str):
            if is_variable(expression):
                return _Value(_Sort.TERM, column := Var(expression[1:]), (compared(column, "!=", UNBOUND),))
            return _Value(_Sort.TERM, expression) if expression else _ERROR
        assert isinstance(expression, Call)
        name, arguments = expression.function, expression.arguments
        if name in _CONDITIONS:
            truths = ((TRUE, True), (FALSE, False))
            return self._one_of(
                _Value(_Sort.TERM, term, body) for term, truth in truths for body in self.cases(expression, truth)
            )
        match name, arguments:
            case "IF", [condition, *branches]:
                values = [self._as_term(self._value(branch)) for branch in branches]
                conditions = self.cases(condition, True), self.cases(condition, False)
                pairs = zip(values, conditions, strict=True)
                return self._one_of(value._replace(body=(*body, *value.body)) for value, ways in pairs for body in ways)
            case "COALESCE", _:
                values = [self._as_term(self._value(each)) for each in arguments]
                errors = [~self._held([value.body]) for value in values[:-1]]
                return self._one_of(
                    value._replace(body=(*value.body, *errors[:place])) for place, value in enumerate(values)
                )
            case _, [first, symbol, second, *rest] if name == CHAINED:
                start = Call(split_literal(str(symbol)).lexical, (first, second))
                return self._value(Call(CHAINED, (start, *rest)) if rest else start)
            case "+" | "-" | "*", [*left, right]:
                return self._calculated(
                    self._value(left[0] if left else literal("0", XSD.integer)), name, self._value(right)
                )
            case _, [operand]:
                return self._part(name, self._value(operand))
        raise NoSuchFunction

    def _part(self, function: str, value: _Value) -> _Value:
        """Return what a function of one argument takes out of a term."""
        terms, found = self.terms, self._rules.variable("A")
        if function == "STR" and value.sort in (_Sort.TEXT, _Sort.TAG):
            return value
        if function == "STRLEN":
            source, body = self._text(value)
            self.doubts.append((*body, terms.length(source, found), compared(found, ">", number(LARGEST_SMALL))))
            return _Value(_Sort.INTEGER, found, (*body, terms.length(source, found)))
        if value.sort is not _Sort.TERM:
            raise NoSuchFunction
        term, body = value.argument, value.body
        if function == "STR":
            self.doubts += ((*body, atom(made, term, ANY), ~terms.length(term, ANY)) for made in terms.made)
            return _Value(_Sort.TEXT, found, (*body, terms.text(term, found)), term)
        if function == "DATATYPE":
            return _Value(_Sort.DATATYPE, found, (*body, terms.datatype(term, found)))
        if function == "LANG":
            self.doubts.append((*body, terms.datatype(term, RDF.dirLangString)))  # the direction cannot be cut off
            plain = _Value(_Sort.TAG, "", (*body, terms.datatype(term, ANY), ~terms.language(term, ANY)))
            return self._one_of([_Value(_Sort.TAG, found, (*body, terms.language(term, found))), plain], _Sort.TAG)
        if function not in _DATE_PARTS:
            raise NoSuchFunction
        return self._date_part(function, term, body)

    def _date_part(self, function: str, term: Argument, body: Body) -> _Value:
        day, order, above, hundreds, rounded, rest = map(self._rules.variable, "DOAAAA")
        is_moment = atom(self.terms.key_pairs(), order, ANY, "2", "1")
        body = (*body, self._rules.row(term, order=order, number=day), is_moment)
        self.doubts.append((*body, compared(day, "=", number(NO_NUMBER))))
        body = (*body, atom("/", day, number(_DATE_PARTS[function]), above))
        if function == "YEAR":
            return _Value(_Sort.INTEGER, above, (*body, compared(above, "!=", number(0))))
        rounding = atom("/", above, number(100), hundreds), atom("*", hundreds, number(100), rounded)
        return _Value(
            _Sort.INTEGER, rest, (*body, *rounding, atom("-", above, rounded, rest), compared(rest, "!=", number(0)))
        )

    def _calculated(self, left: _Value, symbol: str, right: _Value) -> _Value:
        left, right, result = self._integer(left), self._integer(right), self._rules.variable("A")
        body = (*left.body, *right.body)
        if symbol == "*":
            for factor in (left, right):
                self._doubt_beyond(factor.argument, _LARGEST_FACTOR, body)
        body = (*body, atom(symbol, left.argument, right.argument, result))
        self._doubt_beyond(result, LARGEST_SMALL, body)
        return _Value(_Sort.INTEGER, result, body)

    def _doubt_beyond(self, integer: Argument, limit: int, body: Body) -> None:
        self.doubts += (*body, compared(integer, ">", number(limit))), (*body, compared(integer, "<", number(-limit)))

    def _integer(self, value: _Value) -> _Value:
        if value.sort is _Sort.INTEGER:
            return value
        constant = value.sort is _Sort.TERM and isinstance(value.argument, str)
        if constant and isinstance(amount := as_number(str(value.argument)), int) and abs(amount) <= LARGEST_SMALL:
            return _Value(_Sort.INTEGER, number(amount))
        raise NoSuchFunction

    def _as_term(self, value: _Value) -> _Value:
        if value.sort is _Sort.INTEGER:
            self.terms, made = self.terms.with_integers(self._hint, (self.row, *value.body), value.argument)
            return _Value(
                _Sort.TERM, term := self._rules.variable("A"), (*value.body, atom(made, term, value.argument))
            )
        if value.sort is not _Sort.TERM:
            raise NoSuchFunction
        return value

    def _identity(self, value: _Value) -> _Value:
        return value if value.sort is _Sort.DATATYPE else self._as_term(value)

    def _text(self, value: _Value) -> tuple[Argument, Body]:
        """Return the term that has a string's text, and the body under which the value is a string."""
        if value.sort is _Sort.TEXT:
            return value.source, value.body
        if value.sort is not _Sort.TERM:
            raise NoSuchFunction
        return value.argument, (*value.body, self.terms.is_string(value.argument))

    def _tested(self, call: Call, truth: bool) -> list[Body]:
        """List the cases of a function that tests its first argument."""
        name, value = call.function, self._value(call.arguments[0])
        terms = self.terms
        constants = [_plain_string(each) for each in call.arguments[1:]]
        if name == "LANGMATCHES" and value.sort is _Sort.TAG:
            return self._either(value.body, list(in_range(value.argument, constants[0])), truth)
        if name == "REGEX" or name in _SEARCHES:
            source, body = self._text(value)
            escaped = re.sub(r"[\\|.?*+(){}\[\]^$-]", r"\\\g<0>", constants[0])
            pattern = (
                Pattern(constants[0], "".join(constants[1:]))
                if name == "REGEX"
                else Pattern(_SEARCHES[name].format(escaped))
            )
            if not _is_runnable(pattern):
                raise NoSuchFunction
            self.doubts.append((*body, terms.is_unspelled(source)))
            texts = self._rules.define(
                f"{self._hint}_text", ("node",), "the texts to search", [Clause((source,), (self.row, *body))]
            )
            return self._either(body, [(atom(matching(terms, pattern, texts, self._hint), source),)], truth)
        if value.sort is not _Sort.TERM or name == "LANGMATCHES":
            raise NoSuchFunction
        term = value.argument
        ways: list[Body] = [(terms.kind(term, _KINDS[name].value),)] if name in _KINDS else []
        ways += [(terms.halves(term, ANY),), (terms.is_nan(term),)] if name == "ISNUMERIC" else []
        ways += [(terms.language(term, ANY),)] if name == "HASLANG" else []
        ways += [(terms.datatype(term, RDF.dirLangString),)] if name == "HASLANGDIR" else []
        return self._either(value.body, ways, truth)

    def _effective(self, value: _Value, truth: bool) -> list[Body]:
        terms, term, amount = self.terms, value.argument, self._rules.variable("A")
        if value.sort is not _Sort.TERM:
            empty = number(0) if value.sort is _Sort.INTEGER else ""
            return (
                [] if value.sort is _Sort.DATATYPE else [(*value.body, compared(term, "!=" if truth else "=", empty))]
            )
        not_zero = compared(amount, "!=", number(0))
        true: list[Body] = [
            (terms.key(term, BOOLEAN, "1", "1"),),
            (terms.halves(term, amount), not_zero),
            (terms.is_string(term), terms.length(term, amount), not_zero),
        ]
        if truth:
            return self._either(value.body, true, truth)
        rows = (
            Clause((each,))
            for each in sorted({*NUMERIC_TYPES, XSD.boolean, XSD.string, RDF.langString, RDF.dirLangString})
        )
        about = "the datatypes that have an effective boolean value"
        table = self._rules.once(about, lambda: self._rules.define("has_truth", ("datatype",), about, rows))
        datatype = self._rules.variable("D")
        return self._either((*value.body, terms.datatype(term, datatype), atom(table, datatype)), true, truth)

    def _equal(self, left: _Value, right: _Value, truth: bool) -> list[Body]:
        terms, both = self.terms, (*left.body, *right.body)
        if left.sort is _Sort.TERM and right.sort is not _Sort.TERM:
            left, right = right, left
        one, other = left.argument, right.argument
        if _Sort.DATATYPE in (left.sort, right.sort) or (
            left.sort is right.sort is _Sort.TERM and any(map(_equals_only_itself, (one, other)))
        ):
            return [
                (*both, compared(self._identity(left).argument, "=" if truth else "!=", self._identity(right).argument))
            ]
        if left.sort is not _Sort.TERM:
            known = [~terms.is_unknown(other)] if right.sort is _Sort.TERM and not truth else []
            return self._either((*both, *known), self._by_value(left, "=", right), truth)
        self.doubts.append(
            (*both, *(terms.kind(each, Kind.TRIPLE.value) for each in (one, other)), compared(one, "!=", other))
        )
        equal = [(compared(one, "=", other), ~terms.is_nan(one)), *terms.in_order(one, "=", other)]
        if truth:
            return self._either(both, equal, truth)
        first, second = self._rules.variable("O"), self._rules.variable("O")
        apart = self._held([(*both, *way) for order in "<>" for way in terms.in_order(one, order, other)])
        errors: list[Body] = [
            (terms.is_unknown(odd), terms.datatype(partner, ANY), ~terms.language(partner, ANY))
            for odd, partner in ((one, other), (other, one))
        ]
        errors.append(
            (
                terms.order(one, first),
                terms.order(other, second),
                atom(terms.key_pairs(), first, second, "2", "1"),
                ~apart,
            )
        )
        return self._either(both, [*equal, *errors], truth)

    def _ordered(self, left: _Value, order: str, right: _Value, truth: bool) -> list[Body]:
        terms, both = self.terms, (*left.body, *right.body)
        if left.sort is _Sort.TERM and right.sort is not _Sort.TERM:
            left, order, right = right, _MIRRORED[order], left
        ways = self._by_value(left, order if truth else _OPPOSITE[order], right)
        one, other = left.argument, right.argument
        if left.sort is _Sort.TERM and all(isinstance(each, Var) or describe(each).language for each in (one, other)):
            tag, low, high = map(self._rules.variable, "LKK")
            texts = terms.language(one, tag), terms.language(other, tag), terms.text(one, low), terms.text(other, high)
            ways.append((*texts, compared(low, order if truth else _OPPOSITE[order], high)))
        if not truth and left.sort is _Sort.INTEGER and right.sort is _Sort.TERM:
            ways.append((terms.is_nan(other),))
        if not truth and left.sort is _Sort.TERM:  # NaN is neither less nor more than a number, and that is no error
            ways += ((terms.is_nan(odd), terms.halves(partner, ANY)) for odd, partner in ((one, other), (other, one)))
            ways.append((terms.is_nan(one), terms.is_nan(other)))
        return [(*both, *way) for way in ways]

    def _by_value(self, left: _Value, order: str, right: _Value) -> list[Body]:
        """List the ways in which two values are in order. If just one of them is a term, it is the second."""
        one, other, found = left.argument, right.argument, self._rules.variable("A")
        if _Sort.DATATYPE in (left.sort, right.sort):
            return []
        if left.sort is _Sort.TERM:
            return list(self.terms.in_order(one, order, other))
        if right.sort is not _Sort.TERM:
            return (
                [(compared(one, order, other),)]
                if (left.sort is _Sort.INTEGER) == (right.sort is _Sort.INTEGER)
                else []
            )
        if left.sort is not _Sort.INTEGER:
            if isinstance(other, str):
                return [(compared(one, order, describe(other).text),)] if describe(other).order == STRING else []
            return [(self.terms.key(other, STRING, "1", found), compared(one, order, found))]
        twice = self._rules.variable("A")
        return [(atom("+", one, one, twice), self.terms.halves(other, found), compared(twice, order, found))]

    def _either(self, defined: Body, ways: Sequence[Body], truth: bool) -> list[Body]:
        """List the cases of a test that is true in these ways, and false wherever else it is defined."""
        if truth:
            return [(*defined, *way) for way in ways]
        return [(*defined, ~self._held([(*defined, *way) for way in ways]))]

    def _all(self, parts: Sequence[list[Body]]) -> list[Body]:
        if len(parts) == 1 or not all(parts):
            return min(parts, key=len)
        return [tuple(each for ways in parts for each in (ways[0] if len(ways) == 1 else (self._held(ways),)))]

    def _held(self, ways: Iterable[Body]) -> Atom:
        clauses = (Clause(tuple(self._keys), (self.row, *way)) for way in ways)
        columns = [key.name for key in self._keys]
        return atom(
            self._rules.define(f"{self._hint}_case", columns, "where a part of that holds", clauses), *self._keys
        )

    def _chosen(self, values: Iterable[_Value]) -> Atom:
        clauses = [Clause((*self._keys, value.argument), (self.row, *value.body)) for value in values]
        self._rules.constants.update(last for each in clauses if isinstance(last := each.head[-1], str))
        columns = [*(key.name for key in self._keys), "value"]
        name = self._rules.define(f"{self._hint}_value", columns, "the value of a part of that", clauses)
        return atom(name, *self._keys, self._rules.variable("A"))

    def _one_of(self, values: Iterable[_Value], sort: _Sort = _Sort.TERM) -> _Value:
        chosen = self._chosen(values)
        return _Value(sort, chosen.arguments[-1], (chosen,))


def _folded(expression: Expression) -> Expression:
    """Work out a call whose arguments are all constants."""
    if not isinstance(expression, Call) or mentioned(expression):
        return expression
    if is_volatile(expression) or any(
        isinstance(part, Call) and part.function == "NOW" for part in operands(expression)
    ):
        raise NoSuchFunction
    try:
        return Evaluators((), UNBOUND).term(expression)(())
    except QueryError:  # which is to stop a run only if it is reached
        raise NoSuchFunction from None


def _plain_string(expression: Expression) -> str:
    constant = _folded(expression)
    if not isinstance(constant, str) or not is_literal(constant) or split_literal(constant).datatype != XSD.string:
        raise NoSuchFunction
    return split_literal(constant).lexical


def _is_runnable(pattern: Pattern) -> bool:
    try:
        return has_automaton(pattern)
    except ValueError:
        return False


def _equals_only_itself(term: Term | Var) -> bool:
    return isinstance(term, str) and (not term.startswith(('"', "<<")) or bool(describe(term).language))
