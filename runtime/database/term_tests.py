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
    tested = _tested(check, scope.columns)
    whole, brief = _verdicts(check, scope.columns)
    suspects = scope.where(lambda columns: f"({_verdicts(check, columns)[bool(brief)]}) IS NOT TRUE")
    if brief:
        if not (size := database.store(table, f"SELECT * FROM {suspects} AS scope")):
            return 0
        suspects, whole = table, "NULL" if size <= FEW_SUSPECTS else whole
    judged = f"SELECT *, {whole} AS verdict FROM {suspects} AS scope"
    kept = f"SELECT * FROM ({judged}) WHERE verdict IS NOT TRUE" if brief else judged
    if not (size := database.store(table, f"SELECT DISTINCT * FROM ({kept})")):
        return 0
    unsure = database.fetch(f"SELECT DISTINCT {', '.join(tested)} FROM {table} WHERE verdict IS NULL")
    if passing := [row for row in unsure if _passes(check, row)]:
        kept = f"{table} ANTI JOIN ({database.listing(tested, passing)}) USING ({', '.join(tested)})"
        size = database.store(table, f"SELECT * FROM {kept}")
    return size


def _tested(check: Failing | OutOfOrder, columns: Sequence[str]) -> Sequence[str]:
    return columns if isinstance(check, Failing) else columns[1:]


def _verdicts(check: Failing | OutOfOrder, columns: Sequence[str]) -> tuple[str, str | None]:
    """The whole verdict, and the brief one if there is any."""
    if isinstance(check, Failing):
        return quick.verdict(check.test, *columns), quick.brief_verdict(check.test, *columns)
    left, right = _tested(check, columns)
    return quick.order_verdict(left, check.order, right), quick.brief_order_verdict(left, check.order, right)


def _passes(check: Failing | OutOfOrder, row: Sequence[str]) -> bool:
    return (
        exact.holds(check.test, row[0]) if isinstance(check, Failing) else exact.in_order(row[0], check.order, row[1])
    )
