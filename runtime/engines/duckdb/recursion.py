"""Runs a propagation in DuckDB: as one recursive query, or on a worklist if that takes too many rounds."""

from dataclasses import replace

from ....compiler.emitters.sql.propagation import Propagation, recursive_query
from .session import Session
from .worklist import _propagate_on_worklist

# A round of a recursive query costs some 50 microseconds however little it moves, and a step of a worklist one.
MAX_RECURSIVE_ROUNDS = 2000
# A worklist cannot spill to disk, so it must fit in a share of the memory.
_WORKLIST_BYTES_PER_ROW = 250


def propagate(database: Session, table: str, propagation: Propagation, expect_long: bool) -> bool:
    """Store the states that are reached as `table`, and return true if the recursion was treated as a long one.

    With `expect_long`, the first attempt as a recursive query of limited length is skipped.
    """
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
        if MAX_RECURSIVE_ROUNDS < rows <= database.memory // _WORKLIST_BYTES_PER_ROW:
            _propagate_on_worklist(database, table, propagation)
        else:
            database.store_optimized(table, recursive_query(propagation))
        for name in tables:
            database.fetch(f"DROP TABLE {name}")
    database.fetch("DROP TABLE cycle_seeds")
    return is_long


def _recurse_briefly(database: Session, table: str, propagation: Propagation) -> bool:
    """Try the recursive query, and return true if it was done within `MAX_RECURSIVE_ROUNDS`.

    It always runs optimized, as a poor plan would be paid for in every round.
    """
    database.fetch("CREATE OR REPLACE SEQUENCE rounds")
    go_on = f"(SELECT nextval('rounds')) <= {MAX_RECURSIVE_ROUNDS}"
    database.store_optimized(table, recursive_query(propagation, go_on))
    return bool(database.fetch("SELECT nextval('rounds')")[0][0] <= MAX_RECURSIVE_ROUNDS + 1)
