"""Tests terms in DuckDB: SQL decides the everyday values in bulk, and Python the distinct ones that are left."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...compiler.emitters.sql.queries import Table
from ...compiler.emitters.sql.terms import quick
from ...compiler.rules.inputs import Failing, OutOfOrder
from ...compiler.values import exact

if TYPE_CHECKING:
    from .duckdb import DuckDBDatabase

# Python decides so many rows in the time that DuckDB takes to plan a whole comparison.
FEW_SUSPECTS = 1500


def store_failing(database: DuckDBDatabase, table: str, scope: Table, check: Failing | OutOfOrder) -> int:
    """Keep the distinct rows of the scope that fail the check, and count them."""
    if isinstance(check, Failing):
        tested = scope.columns
        brief, verdict = quick.brief_verdict(check.test, *tested), quick.verdict(check.test, *tested)
    else:
        tested = scope.columns[1:]
        compared = tested[0], check.order, tested[1]
        brief, verdict = quick.brief_order_verdict(*compared), quick.order_verdict(*compared)
    suspects = scope.text
    if brief:
        size = database.store(table, f"SELECT * FROM {scope.text} AS scope WHERE ({brief}) IS NOT TRUE")
        if not size:
            return 0
        suspects = table
        if size <= FEW_SUSPECTS:
            verdict = "NULL"
    judged = f"SELECT *, {verdict} AS verdict FROM {suspects} AS scope"
    size = database.store(table, f"SELECT DISTINCT * FROM ({judged}) WHERE verdict IS NOT TRUE")
    if not size:
        return 0
    unsure = database.fetch(f"SELECT DISTINCT {', '.join(tested)} FROM {table} WHERE verdict IS NULL")
    if passing := [row for row in unsure if _passes(check, row)]:
        kept = f"{table} ANTI JOIN ({database.listing(tested, passing)}) USING ({', '.join(tested)})"
        size = database.store(table, f"SELECT * FROM {kept}")
    return size


def _passes(check: Failing | OutOfOrder, row: Sequence[str]) -> bool:
    return (
        exact.holds(check.test, row[0]) if isinstance(check, Failing) else exact.in_order(row[0], check.order, row[1])
    )
