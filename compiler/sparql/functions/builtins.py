"""The table of the functions that need all their arguments, by name."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from ...rdf.terms import is_blank, is_iri, is_literal, is_triple_term, literal
from ...values.identity import IS_VALUE_OF, VALUE_KEY, is_value_of, value_key
from ..algebra import AS_TAG, REFUSE
from ..errors import QueryError
from . import numbers, strings, terms, times
from .comparisons import ORDERS, equal, ordered
from .operands import (
    DOUBLE,
    Floating,
    Operand,
    as_number,
    parts_of,
    plain_decimal,
    string_of,
    term_of,
    text_of,
    truth_of,
)

Implementation: TypeAlias = Callable[..., Operand]


def _arithmetic(symbol: str, left: Operand, right: Operand | None = None) -> Operand:
    first = as_number(left)
    if right is None:
        if first is None:
            return times.negate(left) if symbol == "-" else times.negate(times.negate(left))
        return numbers.negate(first) if symbol == "-" else first
    if first is None or (second := as_number(right)) is None:
        return times.calculate(symbol, left, right)
    return numbers.calculate(symbol, first, second)


def _refuse(message: Operand) -> Operand:
    raise QueryError(string_of(message))


def _random() -> Operand:
    import random

    return Floating(random.random(), DOUBLE)


def unique() -> str:
    import uuid

    return str(uuid.uuid4())


BUILT_INS: dict[str, Implementation] = {
    **{symbol: partial(_arithmetic, symbol) for symbol in "+-*/"},
    **{symbol: partial(ordered, symbol) for symbol in ORDERS},
    "=": equal,
    "!=": lambda left, right: not equal(left, right),
    "!": lambda operand: not truth_of(operand),
    "SAMETERM": lambda left, right: term_of(left) == term_of(right),
    "ISIRI": terms.is_kind(is_iri),
    "ISBLANK": terms.is_kind(is_blank),
    "ISLITERAL": terms.is_kind(is_literal),
    "ISTRIPLE": terms.is_kind(is_triple_term),
    "ISNUMERIC": lambda operand: as_number(operand) is not None,
    "HASLANG": terms.is_kind(terms.has_language),
    "HASLANGDIR": terms.is_kind(terms.has_direction),
    "STR": lambda operand: literal(terms.lexical_form(operand)),
    "LANG": terms.language,
    "LANGDIR": terms.direction,
    "DATATYPE": lambda operand: parts_of(operand).datatype,
    "IRI": terms.make_iri,
    "STRDT": terms.make_typed,
    "STRLANG": terms.make_tagged,
    "STRLANGDIR": terms.make_tagged,
    "TRIPLE": terms.make_triple,
    **{name: terms.component(place) for place, name in enumerate(("SUBJECT", "PREDICATE", "OBJECT"))},
    "UUID": lambda: f"<urn:uuid:{unique()}>",
    "STRUUID": lambda: literal(unique()),
    "STRLEN": lambda operand: len(text_of(operand).lexical),
    "SUBSTR": strings.substring,
    "UCASE": strings.mapping(str.upper),
    "LCASE": strings.mapping(str.lower),
    "STRSTARTS": strings.searching(str.startswith),
    "STRENDS": strings.searching(str.endswith),
    "CONTAINS": strings.searching(operator.contains),
    "STRBEFORE": strings.before,
    "STRAFTER": strings.after,
    "ENCODE_FOR_URI": strings.encode_for_uri,
    "CONCAT": strings.concatenate,
    "LANGMATCHES": strings.language_matches,
    "REGEX": strings.matches,
    "REPLACE": strings.replace,
    **{name: strings.digest(name.lower()) for name in ("MD5", "SHA1", "SHA256", "SHA384", "SHA512")},
    "ABS": numbers.absolute,
    "ROUND": numbers.rounding(numbers.half_up),
    "CEIL": numbers.rounding(math.ceil),
    "FLOOR": numbers.rounding(math.floor),
    "RAND": _random,
    "YEAR": times.part("year", lambda fields: fields.year),
    "MONTH": times.part("month", lambda fields: fields.month),
    "DAY": times.part("day", lambda fields: fields.day),
    "HOURS": times.part("clock", lambda fields: fields.clock // 3600),
    "MINUTES": times.part("clock", lambda fields: fields.clock // 60 % 60),
    "SECONDS": times.part("clock", lambda fields: plain_decimal(fields.clock % 60)),
    "TIMEZONE": times.timezone,
    "TZ": lambda operand: literal(times.fields_of(operand).zone),
    AS_TAG: terms.as_tag,
    REFUSE: _refuse,
    VALUE_KEY: lambda operand: value_key(term_of(operand)),
    IS_VALUE_OF: lambda operand, datatype: is_value_of(term_of(operand), term_of(datatype)),
}
