"""The tasks that run in the executors' Python processes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from ....compiler.emitters.sql.clauses import Table
from ....compiler.emitters.sql.propagation import Propagation
from ....compiler.rules.batching import Check
from ....compiler.rules.inputs import Operator
from ....compiler.support.errors import ShaclcError
from ...options import SCRATCH
from ..protocol import running
from .parquet import local_database, parts, scan, write

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Attempt(Generic[_Item, _Result]):
    """Wraps a task so that it returns our errors, which Spark would otherwise answer by trying again."""

    task: Callable[[_Item], _Result]
    scratch: Path

    def __call__(self, item: _Item) -> _Result | ShaclcError:
        try:
            return self.task(item) if self.scratch.is_dir() else not_shared(self.scratch)
        except ShaclcError as error:
            return error


def not_shared(scratch: Path) -> ShaclcError:
    return ShaclcError(
        f"an executor does not share the folder {scratch}; set the Spark property {SCRATCH} to a folder that every "
        "machine has mounted at the same path"
    )


def keep_failing(check: Check, columns: tuple[str, ...], folder: Path, part: Path) -> int:
    """Write the rows of one file of a scope that fail the check, and count them.

    It runs as on the engine duckdb, so that a test has one meaning.
    """
    with local_database() as database:
        scope = Table(f"(SELECT {', '.join(columns)} FROM {scan([part])})", columns)
        if size := database.store_failing("failing", scope, check):
            write(database, f"SELECT {', '.join(columns)} FROM failing", folder / part.name)
        return size


def keep_applied(operator: Operator, now: str, columns: tuple[str, ...], folder: Path, part: Path) -> int:
    """Write what an operator on solutions makes of one file of a scope, and count the rows."""
    with local_database() as database, running(operator.origin):
        scope = Table(f"(SELECT {', '.join(columns)} FROM {scan([part])})", columns, distinct=True)
        if size := database.store_applied("applied", scope, operator, now):
            write(database, f"SELECT {', '.join(operator.columns(columns))} FROM applied", folder / part.name)
        return size


def finish_propagation(propagation: Propagation, seeds: Path, links: Path, folder: Path) -> int:
    """Run a whole propagation in this process, where a round costs microseconds."""
    with local_database() as database:
        database.propagate("reached", propagation.reading(scan(parts(seeds)), scan(parts(links))))
        write(database, "SELECT tag::INT AS tag, carried, node FROM reached", folder / "reached.parquet")
        return int(database.fetch("SELECT count(*) FROM reached")[0][0])
