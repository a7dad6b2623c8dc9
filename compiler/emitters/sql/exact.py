"""Writes tests on terms, and the order of two terms, as SQL that needs no Python behind it.

`quick` goes first, and macros decide what it leaves. The verdict is NULL only for the values that `docs/programs.md`
lists, such as a year of twelve digits.
"""

from collections.abc import Collection
from enum import StrEnum

from ...rdf.terms import Term
from ...rdf.values import INTEGER_RANGES, Duration, Moment, Number, value_of
from ...shapes.leaves import Compare, Datatype, Order, Pattern, TermTest
from . import macros, patterns, quick
from .term_columns import FALSE, Sql, case, string

INCOMPARABLE = "2"  # the order of two terms without one; see macros/terms.sql
SIGNS = {Order.LESS: [-1], Order.LESS_OR_EQUAL: [-1, 0], Order.GREATER: [1], Order.GREATER_OR_EQUAL: [0, 1]}


class Family(StrEnum):
    """The datatypes whose values have one order, by the word that their macros have in their names."""

    NUMBER = "number"
    STRING = "string"
    MOMENT = "moment"
    BOOLEAN = "boolean"
    DURATION = "duration"


def families_of(term: Term) -> set[Family]:
    """Return the family of the term's value, or none if it has no value."""
    kinds = {
        Number: Family.NUMBER,
        str: Family.STRING,
        Moment: Family.MOMENT,
        bool: Family.BOOLEAN,
        Duration: Family.DURATION,
    }
    return {family for kind, family in kinds.items() if isinstance(value_of(term), kind)}


def can_test(test: TermTest) -> bool:
    """Return whether `verdict` can write the test."""
    return not isinstance(test, Pattern) or patterns.search(test) is not None


def may_abstain(test: TermTest) -> bool:
    """Return whether the verdict is NULL for any term."""
    if isinstance(test, Pattern):
        return not ((matcher := patterns.search(test)) and matcher.is_total)
    return isinstance(test, Compare) and not families_of(test.bound).isdisjoint((Family.MOMENT, Family.DURATION))


def verdict(test: TermTest, column: str) -> Sql:
    """Write the SQL for whether the term in the column passes the test."""
    match test:
        case Datatype(iri) if any(end is not None for end in INTEGER_RANGES.get(iri, ())):
            return macros.is_well_typed(column, [iri])
        case Compare(order, bound) if families := families_of(bound):
            exactly = f"{ordering(column, string(bound), families)} IN {tuple_of(order)}"
            return f"coalesce({quick.brief_verdict(test, column)},\n    {exactly})"
        case Pattern():
            matcher = patterns.search(test)
            assert matcher
            has_text = f"rdf_is_literal({column}) OR rdf_is_iri({column})"
            return case((has_text, matcher.sql(f"rdf_text({column})")), otherwise=FALSE)
    return quick.verdict(test, column)


def order_verdict(left: str, order: Order, right: str) -> Sql:
    """Write the SQL for whether the terms in the two columns are in this order."""
    exactly = f"{ordering(left, right, tuple(Family))} IN {tuple_of(order)}"
    return f"coalesce({quick.brief_order_verdict(left, order, right)},\n    {exactly})"


def tuple_of(order: Order) -> Sql:
    return f"({', '.join(map(str, SIGNS[order]))})"


def ordering(left: Sql, right: Sql, families: Collection[Family], quotients: bool = False) -> Sql:
    """Write the order of two terms that can share only these families. With `quotients`, either may be one."""
    branches = []
    for family in (each for each in Family if each in families):
        is_exact = quotients and family is Family.NUMBER
        tests = (f"xsd_is_{family}({f'xsd_rounded({side})' if is_exact else side})" for side in (left, right))
        branches.append((" AND ".join(tests), f"xsd_{'quotient' if is_exact else family}_order({left}, {right})"))
    return case(*branches, otherwise=INCOMPARABLE)
