"""Writes tests on terms, and the order of two terms, as DuckDB SQL that decides common values in bulk.

The SQL gives TRUE or FALSE where that is certainly what `values.exact` says, and NULL where Python must decide.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

from ...rdf.terms import RDF, XSD, Term, local_name, split_literal
from ...rdf.values import (
    DURATION_TYPES,
    INTEGER_RANGES,
    LEXICAL_SPACES,
    MOMENT_FORMS,
    STRING_TYPES,
    WIDEST_OFFSET,
    Number,
    value_of,
)
from ...shapes.leaves import (
    Compare,
    Datatype,
    Kind,
    LanguageIn,
    MaxLength,
    MinLength,
    NodeKind,
    Order,
    Pattern,
    TermTest,
)
from ...values.regexes import for_re2, re2_outside
from .term_columns import (
    FALSE,
    TRUE,
    UNKNOWN,
    Column,
    Constant,
    Operand,
    Sql,
    all_of,
    any_of,
    case,
    in_lexical_space,
    negated,
    string,
    tagged,
    truth,
)

_NUMBER_TYPES = (*INTEGER_RANGES, XSD.decimal, XSD.double, XSD.float)
_XSD_TAG = rf'"\^\^<{re.escape(XSD.base)}'

# A literal of each of these types and lengths has no zone, sign or fraction, so such literals sort as text.
_PLAIN_LENGTHS = {XSD.date: 10, XSD.dateTime: 19, XSD.gYear: 4, XSD.time: 8}

_LONGEST = 2**30  # of the lengths that are looked up
_OPENINGS = {Kind.IRI: "<", Kind.BLANK: "_", Kind.LITERAL: '"', Kind.TRIPLE: "<<"}


def verdict(test: TermTest, column: str) -> Sql:
    """Write the SQL for whether the term in the column passes the test."""
    term = Column(column)
    match test:
        case NodeKind(kinds):
            return any_of(*(_has_kind(term, kind) for kind in kinds))
        case Datatype(iri):
            return _has_datatype(term, iri)
        case Compare(order, bound):
            return FALSE if value_of(bound) is None else ordered(term, order, Constant(bound))
        case MinLength() | MaxLength():
            return _has_length(term, test, str(test.length))
        case Pattern():
            return case((_has_no_text(term), FALSE), otherwise=_matches(term, test, _text(term)))
        case LanguageIn(ranges):
            return _has_language(term, ranges)
        case _:
            return UNKNOWN  # so Python decides every term


def order_verdict(left_column: str, order: Order, right_column: str) -> Sql:
    """Write the SQL for whether the terms in the two columns are in this order."""
    return ordered(Column(left_column), order, Column(right_column))


def brief_verdict(test: TermTest, column: str) -> Sql | None:
    """Write a shorter `verdict` that decides only the commonest values, or None if `verdict` is quick to plan."""
    if isinstance(test, Compare) and value_of(test.bound) is not None:
        return _briefly_ordered(Column(column), test.order, Constant(test.bound))
    return None


def brief_order_verdict(left_column: str, order: Order, right_column: str) -> Sql:
    """Write a shorter `order_verdict` that decides only the commonest values."""
    return _briefly_ordered(Column(left_column), order, Column(right_column))


def verdict_by_tag(tests: Mapping[int, TermTest], tag: str, column: str, whole: Container[TermTest] = ()) -> Sql:
    """Write the SQL for whether the term passes the test of its tag. It is brief but for the tests in `whole`.

    The tags are in order. Tests that differ only in a number are written once, and look that number up.
    """
    term, distinct = Column(column), dict.fromkeys(tests.values())

    def looked_up(numbers: Mapping[TermTest, object], sql_type: str) -> Sql:
        listed = (numbers.get(tests[place], 0) if place in tests else 0 for place in range(max(tests) + 1))
        return f"('[{','.join(map(str, listed))}]'::{sql_type}[])[{tag} + 1]"

    lengths: dict[TermTest, int] = {
        test: test.length for test in distinct if isinstance(test, MinLength | MaxLength) and test.length < _LONGEST
    }
    bounds = {test: bound for test in distinct if test not in whole and (bound := _short_bound(test))}
    length, bound = looked_up(lengths, "INT"), looked_up(bounds, "DOUBLE")

    def written(test: TermTest) -> Sql:
        if isinstance(test, MinLength | MaxLength) and test in lengths:
            return _has_length(term, test, length)
        if isinstance(test, Compare) and test in bounds:
            return case((_is_short_decimal(term), f"{_cast(term, 'DOUBLE')} {test.order} {bound}"))
        return (test not in whole and brief_verdict(test, column)) or verdict(test, column)

    return _by_tag(tag, tests, {test: written(test) for test in distinct})


def pattern_by_tag(tests: Mapping[int, TermTest], tag: str, column: str, text: str | None = None) -> Sql:
    """Write the SQL for whether the term matches the pattern of its tag.

    Each pattern has a branch, which must be short. So `text` is a column that holds `text_of` the term. Without it,
    only IRIs and simple strings without escapes are decided.
    """
    term = Column(column)
    patterns = (test for test in set(tests.values()) if isinstance(test, Pattern))
    matches = _by_tag(tag, tests, {test: _matches(term, test, text or f"{column}[2:-2]") for test in patterns})
    is_plain = any_of(term.starts_with("<"), all_of(_is_simple_string(term), negated(term.contains("\\"))))
    return case((_has_no_text(term), FALSE), (TRUE if text else is_plain, matches))


def text_of(column: str) -> Sql:
    """Write the SQL for the text of an IRI or a literal."""
    return case((_has_no_text(Column(column)), "''"), otherwise=_text(Column(column)))


def _short_bound(test: TermTest) -> Sql | None:
    """Return the text of a comparison's bound if that is a short decimal, and otherwise None."""
    if not isinstance(test, Compare) or value_of(test.bound) is None:
        return None
    return split_literal(test.bound).lexical if _is_short_decimal(Constant(test.bound)) == TRUE else None


def _by_tag(tag: str, tests: Mapping[int, TermTest], written: Mapping[Any, Sql]) -> Sql:
    """Write SQL that finds, by halving, what is written for the test of a row's tag."""
    branches = ((place, written[test]) for place, test in tests.items())
    runs = [next(alike) for _, alike in groupby(branches, itemgetter(1))]

    def among(some: Sequence[tuple[int, Sql]]) -> Sql:
        if not (middle := len(some) // 2):
            return some[0][1]
        return f"CASE WHEN {tag} < {some[middle][0]} THEN {among(some[:middle])} ELSE {among(some[middle:])} END"

    return among(runs)


def _has_kind(term: Column, kind: Kind) -> Sql:
    opens = term.starts_with(_OPENINGS[kind])
    return case((term.starts_with(_OPENINGS[Kind.TRIPLE]), FALSE), otherwise=opens) if kind is Kind.IRI else opens


def _has_no_text(term: Column) -> Sql:
    return any_of(_has_kind(term, Kind.BLANK), _has_kind(term, Kind.TRIPLE))


def _text(term: Column) -> Sql:
    return case((term.starts_with("<"), f"({term.sql})[2:-2]"), otherwise=term.lexical())


def _has_datatype(term: Column, datatype: Term) -> Sql:
    if datatype == XSD.string:
        return term.ends_with('"')
    if datatype == RDF.langString:
        return case((_has_direction(term), FALSE), otherwise=_has_language(term, ("*",)))
    if datatype == RDF.dirLangString:
        return _has_direction(term)
    well_typed = in_lexical_space(term, datatype)
    least, greatest = INTEGER_RANGES.get(datatype, (None, None))
    if ends := [f"{sign} {end}" for sign, end in ((">=", least), ("<=", greatest)) if end is not None]:
        amount = f"TRY_CAST({term.numeral()} AS {'HUGEINT' if datatype == XSD.unsignedLong else 'BIGINT'})"
        in_range = f"{amount} {ends[0]}" if len(ends) == 1 else f"{amount} BETWEEN {least} AND {greatest}"
        well_typed = case((well_typed, in_range), otherwise=FALSE)
    if well_typed == TRUE:
        return tagged(term, datatype)
    return case((tagged(term, datatype), well_typed), otherwise=FALSE)


def _has_direction(term: Column) -> Sql:
    return case((term.starts_with('"'), any_of(term.ends_with("--ltr"), term.ends_with("--rtl"))), otherwise=FALSE)


def _has_length(term: Column, test: MinLength | MaxLength, length: Sql) -> Sql:
    textless = (_has_no_text(term), FALSE)
    if isinstance(test, MinLength):
        return case(textless, otherwise=f"length({_text(term)}) >= {length}")
    plainly_short = f"strlen({term.sql}) - 2 <= {length}"
    return case(textless, (plainly_short, TRUE), otherwise=f"length({_text(term)}) <= {length}")


def _matches(term: Column, pattern: Pattern, text: Sql) -> Sql:
    if not (re2 := for_re2(pattern)):
        return UNKNOWN
    doubts = []
    if re2.alphabet:
        doubts += [re2_outside(re2.alphabet), r"\\uFFF"]  # U+FFFE and U+FFFF hide behind escapes
    if re2.reads_lines:
        doubts.append(r'\\n"')
    doubtful = term.matches("|".join(doubts)) if doubts else FALSE
    return case((doubtful, UNKNOWN), otherwise=f"regexp_matches({text}, {string(re2.regex)})")


def _has_language(term: Column, ranges: tuple[str, ...]) -> Sql:
    if "*" in ranges:
        untagged = any_of(term.ends_with('"'), term.ends_with(">"))
        return case((untagged, FALSE), otherwise=term.starts_with('"'))
    tags = [tag.lower() for tag in ranges if re.fullmatch("[A-Za-z0-9]+(?:-[A-Za-z0-9]+)*", tag)]
    if not tags:
        return FALSE
    # A few suffix tests are cheaper than one regular expression; many are not.
    whole_tag = any_of(*(term.ends_with(f'"@{tag}') for tag in tags[:4]))
    return case((whole_tag, TRUE), otherwise=term.matches(f'"@(?:{"|".join(tags)})(?:-[a-z0-9-]*)?$'))


def ordered(left: Operand, order: Order, right: Operand) -> Sql:
    """Write the SQL for whether two terms are in this order."""
    if order in (Order.GREATER, Order.GREATER_OR_EQUAL):
        return ordered(right, Order.LESS if order == Order.GREATER else Order.LESS_OR_EQUAL, left)

    both = partial(_both, left, right)
    other_moments = tuple(datatype for datatype in MOMENT_FORMS if datatype not in _PLAIN_LENGTHS)
    return case(
        *((both(_is_moment, kind), _moments(left, order, right, kind)) for kind in _PLAIN_LENGTHS),
        (both(_is_short_decimal), _as_doubles(left, order, right)),
        (both(_is_simple_string), f"{left.lexical()} {order} {right.lexical()}"),
        (both(_is_surely_number), _numbers(left, order, right)),
        (both(tagged, XSD.boolean), _booleans(left, order, right)),
        (both(_may_be_number), UNKNOWN),
        (both(_may_be_string), UNKNOWN),
        (both(_has_one_of, DURATION_TYPES), UNKNOWN),
        (both(_has_one_of, other_moments), UNKNOWN),
        otherwise=FALSE,
    )


def _briefly_ordered(left: Operand, order: Order, right: Operand) -> Sql:
    """Write a shorter `ordered`, which decides only dates, moments in UTC or without a zone, and short decimals."""
    both = partial(_both, left, right)
    branches = []
    for kind in (XSD.date, XSD.dateTime):
        is_plain = all_of(_sorts_as_text(left, right, kind), both(in_lexical_space, kind))
        branches.append((both(tagged, kind), case((is_plain, f"{left.sql} {order} {right.sql}"))))
    return case(*branches, (both(_is_short_decimal), _as_doubles(left, order, right)))


def _both(left: Operand, right: Operand, condition: Callable[..., Sql], *arguments: object) -> Sql:
    return all_of(condition(left, *arguments), condition(right, *arguments))


def _as_doubles(left: Operand, order: Order, right: Operand) -> Sql:
    return f"{_cast(left, 'DOUBLE')} {order} {_cast(right, 'DOUBLE')}"


def _tag_of(datatypes: Iterable[Term]) -> str:
    return f"{_XSD_TAG}(?:{'|'.join(map(local_name, datatypes))})>$"


def _has_one_of(operand: Operand, datatypes: tuple[Term, ...]) -> Sql:
    return operand.matches(_tag_of(datatypes))


def _is_simple_string(operand: Operand) -> Sql:
    return operand.ends_with('"')


def _may_be_string(operand: Operand) -> Sql:
    return any_of(_is_simple_string(operand), _has_one_of(operand, STRING_TYPES))


def _booleans(left: Operand, order: Order, right: Operand) -> Sql:
    well_typed = all_of(in_lexical_space(left, XSD.boolean), in_lexical_space(right, XSD.boolean))
    first, second = (operand.matches('^"[t1]') for operand in (left, right))
    return all_of(well_typed, f"{first} {order} {second}")


def _cast(operand: Operand, sql_type: str) -> Sql:
    return f"TRY_CAST({operand.numeral()} AS {sql_type})"


def _is_short_decimal(operand: Operand) -> Sql:
    """Test for an integer or a decimal of at most 15 digits. Doubles tell any two of those apart."""
    return any_of(
        all_of(tagged(operand, XSD.integer), operand.matches(r'^"-?\d{1,15}"')),
        all_of(tagged(operand, XSD.decimal), operand.matches(r'^"-?\d{1,9}\.\d{1,6}"')),
    )


def _may_be_number(operand: Operand) -> Sql:
    return operand.matches(f'^"[-+.0-9eEINF]+{_tag_of(_NUMBER_TYPES)}')


def _is_surely_number(operand: Operand) -> Sql:
    """Test for a well-typed number. This is false for NaN, and for integers near the ends of their type's range."""
    if isinstance(operand, Constant):
        return truth(isinstance(value_of(operand.term), Number))
    floating = LEXICAL_SPACES[XSD.double].removesuffix("|NaN")
    forms = defaultdict(list, {floating: [XSD.double, XSD.float], LEXICAL_SPACES[XSD.decimal]: [XSD.decimal]})
    for datatype, (least, greatest) in INTEGER_RANGES.items():
        forms[_surely_within(least, greatest)].append(datatype)
    # Each form ends with the name of its datatype; the namespace is checked once for all.
    choices = "|".join(f'(?:{form})"[^#]*#(?:{"|".join(map(local_name, types))})' for form, types in forms.items())
    return all_of(operand.contains(f'"^^<{XSD.base}'), operand.matches(f'^"(?:{choices})>$'))


def _surely_within(least: int | None, greatest: int | None) -> str:
    """Return a regular expression that matches most numerals in the range of an integer type, and none outside it."""
    if greatest is not None and greatest <= 0:
        return r"-[1-9]\d*" if greatest else r"-\d+|0"
    if least == 1:
        return r"[1-9]\d*"
    sign = "" if least == 0 else "[+-]?"
    if greatest is None:
        return rf"{sign}\d+"
    digits = str(greatest)
    return rf"{sign}[0-{int(digits[0]) - 1}]?\d{{1,{len(digits) - 1}}}"


def _numbers(left: Operand, order: Order, right: Operand) -> Sql:
    pair = (left, right)
    has_float, has_double = (
        any_of(*(operand.ends_with(suffix) for operand in pair)) for suffix in ("float>", "double>")
    )
    first, second = (
        case((operand.ends_with("float>"), f"{_cast(operand, 'FLOAT')}::DOUBLE"), otherwise=_cast(operand, "DOUBLE"))
        for operand in pair
    )
    # Rounding keeps order, but can make a tie between long numerals.
    few_digits = all_of(*(operand.matches('^"[^"]{1,15}"') for operand in pair))
    distinct = f"{_cast(left, 'DOUBLE')} <> {_cast(right, 'DOUBLE')}"
    return case(
        (all_of(has_float, negated(has_double)), f"{_cast(left, 'FLOAT')} {order} {_cast(right, 'FLOAT')}"),
        (any_of(has_double, few_digits, distinct), f"{first} {order} {second}"),
    )


def _is_moment(operand: Operand, kind: Term) -> Sql:
    is_stamp = all_of(tagged(operand, XSD.dateTimeStamp), _is_zoned(operand)) if kind == XSD.dateTime else FALSE
    return any_of(tagged(operand, kind), is_stamp)


def _moments(left: Operand, order: Order, right: Operand, kind: Term) -> Sql:
    return case(
        (negated(all_of(*(in_lexical_space(operand, kind) for operand in (left, right)))), FALSE),
        (_sorts_as_text(left, right, kind), f"{left.sql} {order} {right.sql}"),
        otherwise=_instants(left, order, right, kind) if kind in (XSD.date, XSD.dateTime) else UNKNOWN,
    )


def _sorts_as_text(left: Operand, right: Operand, kind: Term) -> Sql:
    """Test whether two well-typed moments of this datatype are in the same order as their texts."""
    pair = (left, right)
    size = _PLAIN_LENGTHS[kind] + len(f'""^^{kind}')
    is_plain = all_of(*(operand.has_size(size) for operand in pair))
    if kind == XSD.dateTime:
        in_utc = all_of(*(all_of(operand.has_size(size + 1), operand.contains('Z"')) for operand in pair))
        is_plain = any_of(is_plain, in_utc)
    if kind in (XSD.dateTime, XSD.time):
        return all_of(is_plain, *(negated(operand.contains("24:00:00")) for operand in pair))
    return is_plain


def _instants(left: Operand, order: Order, right: Operand, kind: Term) -> Sql:
    """Compare two moments by microseconds, then by finer digits. One without a zone must be in order in every zone."""
    one_zone = f"({_is_zoned(left)} <> {_is_zoned(right)})"
    first = [f"{_microseconds(left, kind)} + {one_zone}::BIGINT * {WIDEST_OFFSET * 10**6}", _finer_digits(left, kind)]
    second = [_microseconds(right, kind), _finer_digits(right, kind)]
    if order == Order.LESS_OR_EQUAL:  # with one zone only, a tie is no equality
        first, second = [*first, one_zone], [*second, FALSE]
    four_digit_years = all_of(*(operand.matches(r'^"\d{4}-') for operand in (left, right)))
    return case((four_digit_years, f"({', '.join(first)}) {order} ({', '.join(second)})"))


def _is_zoned(operand: Operand) -> Sql:
    return operand.matches(r'^".{10}[^"]*(?:Z|[+-]\d\d:\d\d)"')


def _microseconds(operand: Operand, kind: Term) -> Sql:
    """Convert a moment to microseconds. A zone is always written out, so that the database's own plays no part."""
    text = operand.numeral()
    if kind == XSD.date:
        text = f"{text}[:10] || 'T00:00:00' || {text}[11:]"
    return f"""epoch_us(TRY_CAST({text} || {case((_is_zoned(operand), "''"), otherwise="'Z'")} AS TIMESTAMPTZ))"""


def _finer_digits(operand: Operand, kind: Term) -> Sql:
    """Extract the digits after the microseconds, without trailing zeros, so that they sort as text."""
    has_more = operand.matches(r'^".{19}\.\d{7}') if kind == XSD.dateTime else FALSE
    return case((has_more, rf"regexp_extract({operand.sql}, '\.\d{{6}}(\d*[1-9])', 1)"), otherwise="''")
