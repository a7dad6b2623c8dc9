"""Defines what the SQL evaluator needs of a database, and how a graph is held in one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from ....compiler.rdf.terms import Term
from ....compiler.rules.inputs import Failing, Operator, OutOfOrder
from ....compiler.support.records import record

if TYPE_CHECKING:  # a run in memory needs `Graph`, but no SQL
    from ....compiler.emitters.sql.clauses import Dialect, Table
    from ....compiler.emitters.sql.propagation import Propagation
    from ...support.parallel import Job

SMALL_GRAPH = 20_000


class Database(Protocol):
    """A SQL database that holds a graph and the relations: DuckDB or Spark.

    A method that stores rows in `table` replaces any table of that name.
    """

    name: str
    dialect: Dialect

    @property
    def most_rows_in_python(self) -> int:
        """The number of rows that may be fetched and worked on at once."""

    def prepare(self, graph: Graph) -> None:
        """Get ready for queries on this graph."""

    def limiting_spill(self, graph: Graph) -> AbstractContextManager[object]:
        """Cap the temporary files while a user's query runs, since it could otherwise fill the disk."""

    def store(self, table: str, query: str) -> int:
        """Keep the query's rows, and count them."""

    def side_by_side(self, jobs: Sequence[Job]) -> None:
        """Do the jobs, several at a time if that pays. A job reads no table of another, unless it needs that one."""

    def append(self, table: str, query: str) -> None:
        """Add the query's rows to a table that was stored."""

    def should_finish_in_memory(self, rounds: int, rows: Callable[[], int]) -> bool:
        """Return true if a recursion that is not done after these rounds is better finished in Python.

        `rows` counts the rows that would have to be fetched.
        """

    def store_failing(self, table: str, scope: Table, check: Failing | OutOfOrder) -> int:
        """Keep the distinct rows of the scope that fail the check, and count them."""

    def store_applied(self, table: str, scope: Table, operator: Operator, now: Term) -> int:
        """Keep the rows that the operator makes of the scope's, and count them. The table may have further columns."""

    def propagate(self, table: str, propagation: Propagation) -> None:
        """Keep the states that the propagation reaches, each once. Those of rules that count may be left out."""

    def put(self, table: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Keep rows of text."""

    def fetch(self, query: str) -> list[tuple[Any, ...]]:
        """Run a statement, and return all its rows."""

    def batches(self, query: str) -> Iterator[Sequence[tuple[Any, ...]]]:
        """Yield the rows of `fetch`, in their order, in pieces that are small enough to hold."""

    def export(self, query: str, path: Path) -> None:
        """Write the rows as lines with tabs between the fields, and nothing quoted."""


@record
class Graph:
    """A data graph inside a database. Each text can follow FROM. Triples may repeat."""

    edges: Mapping[Term, str]  # the columns s and o, for each wanted predicate that occurs
    triples: str | None  # the columns s, p and o, if every predicate was wanted
    size: int | None = None  # the number of triples, if it is known
    sizes: Mapping[Term, int] = field(default_factory=dict)  # the same for each of the edges

    @property
    def has_few_triples(self) -> bool:
        """True if the graph is so small that planning a query takes longer than running it, however poor the plan."""
        return self.size is not None and self.size < SMALL_GRAPH
