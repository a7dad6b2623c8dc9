"""Runs a propagation in DuckDB: as one recursive query, or on a worklist if that takes too many rounds."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ....compiler.emitters.sql.propagation import Propagation, recursive_query
from . import worklist

if TYPE_CHECKING:
    from .database import DuckDBDatabase

# A round of a recursive query costs some 50 microseconds however little it moves, and a step of a worklist one.
MAX_RECURSIVE_ROUNDS = 2000
# A worklist cannot spill to disk, so it must fit in a share of the memory.
_WORKLIST_BYTES_PER_ROW = 250


def propagate(database: DuckDBDatabase, table: str, propagation: Propagation, memory: int, expect_long: bool) -> bool:
    """Keep the states that are reached as `table`, and tell whether that was treated as a long recursion."""
    rows = database.store("cycle_seeds", propagation.seeds)
    if not rows and not any(link.candidates for link in propagation.links):
        database.store(table, "FROM cycle_seeds")
        return False
    propagation = replace(propagation, seeds="FROM cycle_seeds")
    is_long = expect_long or not _recurse_briefly(database, table, propagation)
    if is_long:
        tables = {f"cycle_link{number}": link for number, link in enumerate(propagation.links)}
        rows += sum(database.store(name, link.pairs) for name, link in tables.items())
        links = tuple(replace(link, pairs=f"FROM {name}") for name, link in tables.items())
        propagation = replace(propagation, links=links)
        if MAX_RECURSIVE_ROUNDS < rows <= memory // _WORKLIST_BYTES_PER_ROW:
            worklist.propagate(database, table, propagation)
        else:
            database.store_optimized(table, recursive_query(propagation))
        for name in tables:
            database.fetch(f"DROP TABLE {name}")
    database.fetch("DROP TABLE cycle_seeds")
    return is_long


def _recurse_briefly(database: DuckDBDatabase, table: str, propagation: Propagation) -> bool:
    """Whether the recursion was done within `MAX_RECURSIVE_ROUNDS`. A poor plan would be paid for in every round."""
    database.fetch("CREATE OR REPLACE SEQUENCE rounds")
    go_on = f"(SELECT nextval('rounds')) <= {MAX_RECURSIVE_ROUNDS}"
    database.store_optimized(table, recursive_query(propagation, go_on))
    return bool(database.fetch("SELECT nextval('rounds')")[0][0] <= MAX_RECURSIVE_ROUNDS + 1)
