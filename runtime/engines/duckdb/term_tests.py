"""Tests terms in DuckDB: SQL decides the everyday values in bulk, and Python the distinct ones that are left."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from ....compiler.emitters.sql import quick
from ....compiler.emitters.sql.clauses import Table
from ....compiler.rules.inputs import Failing, OutOfOrder
from ....compiler.shapes.leaves import Pattern, TermTest
from ....compiler.values import exact
from .session import Session

# Python decides so many rows in the time that DuckDB takes to plan a whole comparison.
FEW_SUSPECTS = 1500


def store_failing(database: Session, table: str, scope: Table, check: Failing | OutOfOrder) -> int:
    """Keep the distinct rows of the scope that fail the check, and count them."""
    size = _store_suspects(database, table, scope, check)
    if not size:
        return 0
    tested = _tested(check, scope.columns)
    columns = ", ".join(tested)
    undecided = database.fetch(f"SELECT DISTINCT {columns} FROM {table} WHERE verdict IS NULL")
    if passing := [row for row in undecided if _passes(check, row)]:
        cleared = database.listing(tested, passing)
        return database.store(table, f"SELECT * FROM {table} ANTI JOIN ({cleared}) USING ({columns})")
    return size


def store_failing_by_tag(database: Session, table: str, scope: Table, tests: Sequence[TermTest]) -> int:
    """Keep the distinct rows (tag, c0) of the scope whose term fails the test of its tag, and count them."""
    has_patterns = isinstance(tests[0], Pattern)  # a batch has one kind of test
    brief = partial(quick.pattern_by_tag if has_patterns else quick.verdict_by_tag, dict(enumerate(tests)))
    suspects = scope.where(lambda columns: f"({brief(columns[0], columns[1])}) IS NOT TRUE")
    if not database.store(table, f"SELECT DISTINCT * FROM {suspects} AS scope"):
        return 0
    sizes = dict(database.fetch(f"SELECT tag, count(*) FROM {table} GROUP BY tag ORDER BY tag"))
    left = {tag: tests[tag] for tag in sizes}
    if has_patterns:
        verdict = quick.pattern_by_tag(left, "tag", "c0", "plain")
        rows = f"(SELECT *, {quick.text_of('c0')} AS plain FROM {table})"
    else:
        by_test: Counter[TermTest] = Counter()
        for tag, size in sizes.items():
            by_test[tests[tag]] += size
        whole = {test for test, size in by_test.items() if size > FEW_SUSPECTS}
        verdict, rows = quick.verdict_by_tag(left, "tag", "c0", whole), table
    judged = f"SELECT * FROM (SELECT tag, c0, {verdict} AS verdict FROM {rows}) WHERE verdict IS NOT TRUE"
    size = database.store(table, judged)
    undecided = database.fetch(f"SELECT tag, c0 FROM {table} WHERE verdict IS NULL")
    if passing := [(str(tag), term) for tag, term in undecided if exact.holds(tests[tag], term)]:
        cleared = f"SELECT tag::INT AS tag, c0 FROM ({database.listing(('tag', 'c0'), passing)})"
        return database.store(table, f"SELECT * FROM {table} ANTI JOIN ({cleared}) USING (tag, c0)")
    return size


def _store_suspects(database: Session, table: str, scope: Table, check: Failing | OutOfOrder) -> int:
    """Keep the distinct rows that SQL does not pass. Their column `verdict` is false, or NULL if SQL cannot tell.

    Where the whole verdict is slow to plan, a brief one goes first, and mostly leaves it nothing to do.
    """
    whole = _verdict(check, scope.columns)
    if _brief_verdict(check, scope.columns) is None:
        suspects = scope.where(lambda columns: f"({_verdict(check, columns)}) IS NOT TRUE")
        return database.store(table, f"SELECT DISTINCT * FROM (SELECT *, {whole} AS verdict FROM {suspects} AS scope)")
    suspects = scope.where(lambda columns: f"({_brief_verdict(check, columns)}) IS NOT TRUE")
    size = database.store(table, f"SELECT * FROM {suspects} AS scope")
    if not size:
        return 0
    judged = f"SELECT *, {whole if size > FEW_SUSPECTS else 'NULL'} AS verdict FROM {table} AS scope"
    return database.store(table, f"SELECT DISTINCT * FROM (SELECT * FROM ({judged}) WHERE verdict IS NOT TRUE)")


def _tested(check: Failing | OutOfOrder, columns: Sequence[str]) -> Sequence[str]:
    """Return the columns that the check reads. A comparison's first column is its focus node, and is left out."""
    return columns if isinstance(check, Failing) else columns[1:]


def _verdict(check: Failing | OutOfOrder, columns: Sequence[str]) -> str:
    if isinstance(check, Failing):
        return quick.verdict(check.test, *columns)
    left, right = _tested(check, columns)
    return quick.order_verdict(left, check.order, right)


def _brief_verdict(check: Failing | OutOfOrder, columns: Sequence[str]) -> str | None:
    if isinstance(check, Failing):
        return quick.brief_verdict(check.test, *columns)
    left, right = _tested(check, columns)
    return quick.brief_order_verdict(left, check.order, right)


def _passes(check: Failing | OutOfOrder, row: Sequence[str]) -> bool:
    if isinstance(check, Failing):
        return exact.holds(check.test, row[0])
    return exact.in_order(row[0], check.order, row[1])
