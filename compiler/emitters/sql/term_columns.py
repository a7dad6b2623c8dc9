"""Builds SQL about a term, which is a column or a constant. What is known of a constant is folded into the SQL."""

import re
from typing import TypeAlias

from ...rdf.terms import Term, split_literal
from ...rdf.values import FREE_TEXT, LEXICAL_SPACES
from ...support.records import record
from .clauses import DUCKDB

Sql: TypeAlias = str

TRUE, FALSE, UNKNOWN = "TRUE", "FALSE", "NULL::BOOLEAN"


def string(text: str) -> Sql:
    """Write a string literal, which may hold NUL characters."""
    quoted = DUCKDB.text(text)
    return "(" + quoted.replace("\0", "' || chr(0) || '") + ")" if "\0" in text else quoted


def truth(fact: bool) -> Sql:
    return TRUE if fact else FALSE


def negated(condition: Sql) -> Sql:
    return {TRUE: FALSE, FALSE: TRUE}.get(condition, f"(NOT {condition})")


def all_of(*conditions: Sql) -> Sql:
    return _joined(conditions, "AND", neutral=TRUE, decisive=FALSE)


def any_of(*conditions: Sql) -> Sql:
    return _joined(conditions, "OR", neutral=FALSE, decisive=TRUE)


def _joined(conditions: tuple[Sql, ...], operator: str, neutral: Sql, decisive: Sql) -> Sql:
    kept = [condition for condition in conditions if condition != neutral] or [neutral]
    if decisive in kept:
        return decisive
    return kept[0] if len(kept) == 1 else f"({f' {operator} '.join(kept)})"


def case(*branches: tuple[Sql, Sql], otherwise: Sql = UNKNOWN) -> Sql:
    """Write a CASE for the result of the first branch whose condition is true.

    Later branches cost nothing for that row.
    """
    clauses = []
    for condition, result in branches:
        if condition == TRUE:
            otherwise = result
            break
        if condition != FALSE:
            clauses.append(f"WHEN {condition} THEN {result}")
    if not clauses:
        return otherwise
    return f"CASE {' '.join(clauses)}{'' if otherwise == UNKNOWN else f' ELSE {otherwise}'} END"


@record
class Column:
    """A column of terms in N-Triples form. Each method returns an SQL expression about the term."""

    sql: Sql

    def starts_with(self, prefix: str) -> Sql:
        return f"starts_with({self.sql}, {string(prefix)})"

    def ends_with(self, suffix: str) -> Sql:
        return f"ends_with({self.sql}, {string(suffix)})"

    def contains(self, part: str) -> Sql:
        return f"contains({self.sql}, {string(part)})"

    def matches(self, regex: str) -> Sql:
        return f"regexp_matches({self.sql}, {string(regex)})"

    def has_size(self, size: int) -> Sql:
        """Test whether the term is so many bytes long."""
        return f"(strlen({self.sql}) = {size})"

    def numeral(self) -> Sql:
        """Extract the lexical form of a typed literal that has no escapes."""
        return f"""substr({self.sql}, 2, strpos({self.sql}, '"^') - 2)"""

    def lexical(self) -> Sql:
        # A canonical literal's quoted part is also a JSON string.
        unescaped = f"""json_extract_string(regexp_extract({self.sql}, '".*"'), '$')"""
        return case((self.contains("\\"), unescaped), otherwise=f"""string_split({self.sql}, '"')[2]""")


@record
class Constant:
    """A term that is known while the SQL is written. It has the methods of a `Column`, and works them out at once."""

    term: Term

    @property
    def sql(self) -> Sql:
        return string(self.term)

    def ends_with(self, suffix: str) -> Sql:
        return truth(self.term.endswith(suffix))

    def contains(self, part: str) -> Sql:
        return truth(part in self.term)

    def matches(self, regex: str) -> Sql:
        return truth(bool(re.search(regex, self.term, re.ASCII)))

    def has_size(self, size: int) -> Sql:
        return truth(len(self.term.encode()) == size)

    def numeral(self) -> Sql:
        return self.lexical()

    def lexical(self) -> Sql:
        return string(split_literal(self.term).lexical)


Operand: TypeAlias = Column | Constant


def tagged(operand: Operand, datatype: Term) -> Sql:
    """Test whether the term is written with this datatype."""
    return operand.ends_with(f'"^^{datatype}')


def in_lexical_space(operand: Operand, datatype: Term) -> Sql:
    """Test whether a literal's text is in the datatype's lexical space, leaving aside the range of an integer type."""
    if datatype not in LEXICAL_SPACES:
        return TRUE
    if datatype in FREE_TEXT:
        return f"regexp_full_match({operand.lexical()}, {string(LEXICAL_SPACES[datatype])})"
    return operand.matches(f'^"(?:{LEXICAL_SPACES[datatype]})"')
