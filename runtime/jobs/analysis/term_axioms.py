"""Writes SMT-LIB axioms for how the tests on terms relate to each other, following `values.exact`.

A term has a kind, a datatype (0 unless it is well-typed), a length, a language tag (0 for none), and a value:
the family that it can be compared within, and coordinates.
"""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import permutations

from ....compiler.analysis.prover.logic import Logic, at
from ....compiler.analysis.prover.smtlib import (
    both,
    call,
    declare,
    either,
    fact,
    for_all,
    implies,
    negation,
    real,
    regular_expressions,
)
from ....compiler.rdf import values as ordering
from ....compiler.rdf.terms import RDF, XSD, Term, is_blank, is_iri, is_literal, split_literal
from ....compiler.rdf.values import (
    INTEGER_RANGES,
    LEXICAL_SPACES,
    Duration,
    Moment,
    Number,
    Precision,
    is_well_typed,
    value_of,
)
from ....compiler.shapes import leaves
from ....compiler.shapes.leaves import Kind, Order, Pattern, TermTest
from ....compiler.values.exact import holds

_INFINITY = 10**400  # beyond every double

# The families of numbers are their precisions, and coordinate n of a number is its value in precision n.
_STRING, _BOOLEAN, _DURATION, _FIRST_MOMENT = range(len(Precision), len(Precision) + 4)
_UNORDERED = -1
_FAMILIES: dict[Term, int] = {
    **dict.fromkeys((*INTEGER_RANGES, XSD.decimal), Precision.EXACT.value),
    XSD.float: Precision.FLOAT.value,
    XSD.double: Precision.DOUBLE.value,
    **dict.fromkeys(ordering.STRING_TYPES, _STRING),
    XSD.boolean: _BOOLEAN,
    **dict.fromkeys(ordering.DURATION_TYPES, _DURATION),
    **{kind: family for family, kind in enumerate(ordering.MOMENT_FORMS, _FIRST_MOMENT)},
}
_FAMILIES[XSD.dateTimeStamp] = _FAMILIES[XSD.dateTime]

_ORDERS = f"""
(define-fun numbers ((x Node) (y Node)) Bool (and (<= 0 (family x) 2) (<= 0 (family y) 2)))
(define-fun amount ((x Node) (y Node)) Real (ite (or (= (family x) 2) (= (family y) 2)) (v2 x)
  (ite (or (= (family x) 1) (= (family y) 1)) (v1 x) (v0 x))))
(define-fun alike ((x Node) (y Node)) Bool (and (= (family x) (family y)) (> (family x) 2)))
(define-fun below ((x Node) (y Node)) Bool (or (and (numbers x y) (< (amount x y) (amount y x)))
  (and (alike x y) (< (v0 x) (v0 y))
    (=> (= (family x) {_DURATION}) (and (< (v1 x) (v1 y)) (< (v2 x) (v2 y)) (< (v3 x) (v3 y))))
    (=> (and (>= (family x) {_FIRST_MOMENT}) (xor (zoned x) (zoned y)))
      (< (+ (v0 x) {ordering.WIDEST_OFFSET}.0) (v0 y))))))
(define-fun level ((x Node) (y Node)) Bool (or (and (numbers x y) (= (amount x y) (amount y x)))
  (and (alike x y) (= (v0 x) (v0 y))
    (=> (= (family x) {_DURATION}) (and (= (v1 x) (v1 y)) (= (v2 x) (v2 y)) (= (v3 x) (v3 y)) (= (v4 x) (v4 y))))
    (=> (>= (family x) {_FIRST_MOMENT}) (= (zoned x) (zoned y))))))
"""
_ATTRIBUTES = {"blank": "Bool", "datatype": "Int", "length": "Int", "family": "Int", "zoned": "Bool", "whole": "Int"}
_XML_NAMES = (XSD.NMTOKEN, XSD.Name, XSD.NCName)


def lexical_pattern(datatype: Term) -> Pattern | None:
    """Return a datatype's lexical space as a pattern, or None unless our pattern reader takes it as Python's does."""
    if datatype not in LEXICAL_SPACES or datatype in _XML_NAMES:
        return None
    return Pattern("^(?:" + LEXICAL_SPACES[datatype].replace(r"\d", "[0-9]") + ")$")


def term_axioms(logic: Logic, with_text: bool) -> list[str]:
    """Return the axioms for the tests and constants of a scope.

    Without `with_text`, little is said of patterns, since reasoning on strings can be slow.
    """
    return list(_Terms(logic, with_text).axioms())


class _Terms:
    def __init__(self, logic: Logic, with_text: bool) -> None:
        self._logic = logic
        self._tests = logic.term_tests
        tests = self._tests.values()
        self._bounds = {test.bound: logic.constant(test.bound) for test in tests if isinstance(test, leaves.Compare)}
        self._compares_ends = any(isinstance(form, leaves.Ordered) for form in logic.forms.values())
        self._is_ordered = self._compares_ends or bool(self._bounds)
        tested = [test.iri for test in tests if isinstance(test, leaves.Datatype)]
        self._datatypes = {datatype: code for code, datatype in enumerate(dict.fromkeys([RDF.langString, *tested]), 1)}
        self._ranges = sorted(
            {r.lower() for test in tests if isinstance(test, leaves.LanguageIn) for r in test.ranges if r.isascii()}
            - {"*"}
        )
        self._tags = {"": 0}
        self._strings = sorted({value for value in map(value_of, logic.constants) if isinstance(value, str)} | {""})
        patterns = [test for test in tests if isinstance(test, Pattern)]
        spaces = filter(None, map(lexical_pattern, tested))
        self._expressions: Mapping[Pattern, str] = regular_expressions([*patterns, *spaces]) if with_text else {}

    def axioms(self) -> Iterator[str]:
        yield from (declare(name, 1, sort) for name, sort in _ATTRIBUTES.items())
        yield from (declare(f"v{number}", 1, "Real") for number in range(5))
        yield from (f"(declare-fun range{number} (Int) Bool)" for number in range(len(self._ranges)))
        yield _ORDERS
        yield for_all("x", "(not (and (blank x) (literal x)))", "(blank x)")
        yield for_all("x", "(>= (length x) 0)", "(length x)")
        yield for_all("x", "(or (literal x) (= (datatype x) 0))", "(datatype x)")
        yield for_all("x", both("(= (= (tag x) 0) (distinct (datatype x) 1))", *self._range_claims()), "(tag x)")
        if self._expressions:
            yield from self._text_axioms()
        if self._is_ordered:
            yield for_all("xy", "(= (less x y) (below x y))", "(less x y)")
            yield for_all("xy", "(= (less_or_equal x y) (or (below x y) (level x y)))", "(less_or_equal x y)")
            yield for_all("x", both(*self._value_claims()), "(family x)")
        for formula, test in self._tests.items():
            yield for_all("x", f"(= {at(formula)} {self._meaning(test, at(formula))})", at(formula))
        for term, name in self._logic.constants.items():
            yield fact(f"(let ((x {name})) {both(*self._facts(term))})")

    def _meaning(self, test: TermTest, itself: str) -> str:
        match test:
            case leaves.NodeKind(kinds):
                return either(*map(_is_kind, kinds))
            case leaves.Datatype(datatype):
                return self._has_type(datatype)
            case leaves.Compare(order, bound):
                pair = "x", self._bounds[bound]
                low, high = pair if order in (Order.LESS, Order.LESS_OR_EQUAL) else pair[::-1]
                return call("less" if order in (Order.LESS, Order.GREATER) else "less_or_equal", low, high)
            case leaves.MinLength(length):
                return f"(and (not (blank x)) (>= (length x) {length}))"
            case leaves.MaxLength(length):
                return f"(and (not (blank x)) (<= (length x) {length}))"
            case leaves.LanguageIn(ranges):
                matches = ("true" if r == "*" else self._in_range(r.lower()) for r in ranges if r.isascii())
                return both("(distinct (tag x) 0)", either(*matches))
        found = f"(str.in_re (text x) {self._expressions[test]})" if test in self._expressions else itself
        return both("(not (blank x))", found)

    def _has_type(self, datatype: Term) -> str:
        return f"(= (datatype x) {self._datatypes[datatype]})"

    def _in_range(self, language_range: str) -> str:
        return f"(range{self._ranges.index(language_range)} (tag x))"

    def _range_claims(self) -> Iterator[str]:
        for one, other in permutations(self._ranges, 2):
            if one.startswith(f"{other}-"):
                yield implies(self._in_range(one), self._in_range(other))
            elif one < other and not other.startswith(f"{one}-"):
                yield negation(both(self._in_range(one), self._in_range(other)))

    def _text_axioms(self) -> Iterator[str]:
        yield declare("text", 1, "String")
        claims = ["(= (length x) (str.len (text x)))"]
        for datatype in self._datatypes:
            if (space := lexical_pattern(datatype)) in self._expressions:
                assert space
                claims.append(implies(self._has_type(datatype), f"(str.in_re (text x) {self._expressions[space]})"))
        yield for_all("x", both(*claims), "(text x)", "(length x)")

    def _value_claims(self) -> Iterator[str]:
        yield "(or (literal x) (< (family x) 0))"
        yield "(=> (= (family x) 1) (= (v1 x) (v2 x)))"
        yield f"(=> (= (family x) {_STRING}) (>= (v0 x) 0.0))"
        yield f"(=> (= (family x) {_BOOLEAN}) (or (= (v0 x) 0.0) (= (v0 x) 1.0)))"
        for datatype in self._datatypes:
            family = f"(= (family x) {_integer(_FAMILIES.get(datatype, _UNORDERED))})"
            claims = [either(family, "(< (family x) 0)") if datatype in (XSD.float, XSD.double) else family]  # NaN
            if datatype in INTEGER_RANGES:
                least, greatest = INTEGER_RANGES[datatype]
                claims.append("(= (v0 x) (to_real (whole x)))")
                claims += [] if least is None else [f"(>= (v0 x) {real(least)})"]
                claims += [] if greatest is None else [f"(<= (v0 x) {real(greatest)})"]
            yield implies(self._has_type(datatype), both(*claims))
        # Rounding keeps the order, but may merge values.
        amounts = {value.amount for value in map(value_of, self._bounds) if isinstance(value, Number)}
        if self._compares_ends or any(isinstance(amount, float) for amount in amounts):
            for amount in sorted(Decimal(amount) for amount in amounts if abs(amount) != math.inf):
                exact, single, double = self._coordinates(Number(amount, Precision.EXACT))
                for sign in ("<=", ">="):
                    rounded = both(f"({sign} (v1 x) {single}) ({sign} (v2 x) {double})")
                    yield implies(f"(and (= (family x) 0) ({sign} (v0 x) {exact}))", rounded)

    def _facts(self, term: Term) -> Iterator[str]:
        yield _is_kind(Kind.IRI if is_iri(term) else Kind.BLANK if is_blank(term) else Kind.LITERAL)
        if not self._tests and not any(
            isinstance(f, leaves.Ordered | leaves.UniqueLang) for f in self._logic.forms.values()
        ):
            return
        if is_literal(term):
            parts = split_literal(term)
            code = self._datatypes.get(parts.datatype, len(self._datatypes) + 1) if is_well_typed(parts) else 0
            yield f"(= (datatype x) {code}) (= (tag x) {self._tags.setdefault(parts.language, len(self._tags))})"
        if not is_blank(term):
            yield f"(= (length x) {len(split_literal(term).lexical) if is_literal(term) else len(term) - 2})"
        for formula, test in self._tests.items():
            if isinstance(test, Pattern | leaves.LanguageIn):
                yield at(formula if holds(test, term) else -formula)
        if self._is_ordered and is_literal(term):
            value = value_of(term)
            yield f"(= (family x) {_integer(_UNORDERED if value is None else _FAMILIES[parts.datatype])})"
            yield from (f"(= (v{number} x) {place})" for number, place in enumerate(self._coordinates(value)))
            if isinstance(value, Moment):
                yield "(zoned x)" if value.zoned else "(not (zoned x))"

    def _coordinates(self, value: ordering.Value | None) -> list[str]:
        match value:
            case Number():
                return [_amount(value.promoted(max(precision, value.precision))) for precision in Precision]
            case Moment():
                return [real(value.seconds)]
            case Duration():
                return [*map(real, ordering.reference_ends(value)), real(value.months)]
            case bool():
                return [real(int(value))]
            case str():
                return [real(self._strings.index(value))]
        return []


def _is_kind(kind: Kind) -> str:
    return {Kind.LITERAL: "(literal x)", Kind.BLANK: "(blank x)"}.get(kind, "(not (or (literal x) (blank x)))")


def _integer(number: int) -> str:
    return str(number) if number >= 0 else f"(- {-number})"


def _amount(amount: Decimal | float) -> str:
    if abs(amount) == math.inf:
        return real(_INFINITY if amount > 0 else -_INFINITY)
    return real(Fraction(amount))
