"""Tests on terms as DuckDB SQL: TRUE or FALSE where that is certainly what `exact` says, and NULL elsewhere."""

import re
from typing import assert_never

from ....rdf.terms import RDF, XSD, Term
from ....rdf.values import INTEGER_RANGES, value_of
from ....shapes.leaves import (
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
from ....values.regexes import for_re2, re2_outside
from .operands import FALSE, TRUE, UNKNOWN, Column, Constant, Sql, any_of, case, in_lexical_space, string, tagged
from .quick_order import ordered, plainly_ordered

_OPENINGS = {Kind.IRI: "<", Kind.BLANK: "_", Kind.LITERAL: '"', Kind.TRIPLE: "<<"}


def verdict(test: TermTest, column: str) -> Sql:
    """Whether the test holds for the term in the column."""
    term = Column(column)
    match test:
        case NodeKind(kinds):
            return any_of(*(_has_kind(term, kind) for kind in kinds))
        case Datatype(iri):
            return _has_datatype(term, iri)
        case Compare(order, bound):
            return FALSE if value_of(bound) is None else ordered(term, order, Constant(bound))
        case MinLength(length):
            return case((_has_no_text(term), FALSE), otherwise=f"length({_text(term)}) >= {length}")
        case MaxLength(length):
            plainly_short = f"strlen({column}) <= {length + 2}"
            return case(
                (_has_no_text(term), FALSE), (plainly_short, TRUE), otherwise=f"length({_text(term)}) <= {length}"
            )
        case Pattern():
            return _has_pattern(term, test)
        case LanguageIn(ranges):
            return _has_language(term, ranges)
        case _:
            assert_never(test)


def order_verdict(left_column: str, order: Order, right_column: str) -> Sql:
    """Whether the terms in the two columns are in this order."""
    return ordered(Column(left_column), order, Column(right_column))


def brief_verdict(test: TermTest, column: str) -> Sql | None:
    """For a test whose `verdict` is slow to plan, one that knows only the commonest values."""
    if isinstance(test, Compare) and value_of(test.bound) is not None:
        return plainly_ordered(Column(column), test.order, Constant(test.bound))
    return None


def brief_order_verdict(left_column: str, order: Order, right_column: str) -> Sql:
    return plainly_ordered(Column(left_column), order, Column(right_column))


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


def _has_pattern(term: Column, pattern: Pattern) -> Sql:
    textless = (_has_no_text(term), FALSE)
    if not (re2 := for_re2(pattern)):
        return case(textless)
    doubts = []
    if re2.alphabet:
        doubts += [re2_outside(re2.alphabet), r"\\uFFF"]  # U+FFFE and U+FFFF hide behind escapes
    if re2.reads_lines:
        doubts.append(r'\\n"')
    doubtful = term.matches("|".join(doubts)) if doubts else FALSE
    return case(textless, (doubtful, UNKNOWN), otherwise=f"regexp_matches({_text(term)}, {string(re2.regex)})")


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
