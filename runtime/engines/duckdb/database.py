"""Implements the SQL evaluator's `Database` on DuckDB, and reads a graph back out as N-Triples."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ....compiler.emitters.sql.clauses import Table
from ....compiler.emitters.sql.propagation import Propagation
from ....compiler.rdf.terms import Term
from ....compiler.rules.batching import Check, FailingByTag
from ....compiler.rules.inputs import Operator
from ..sql.database import Graph
from . import recursion, term_tests
from .session import Session

_BYTES_PER_TUPLE = 1000  # of a row that Python holds
# A round of separate statements costs as much as fetching and indexing this many rows.
_ROWS_PER_ROUND = 2000
_ROUNDS_BETWEEN_CHECKS = 16
_LINES_AT_ONCE = 1 << 17


class DuckDBDatabase(Session):
    """A session that also does what plain SQL cannot: recursion, tests on terms and the operators of queries."""

    name = "duckdb"
    _has_long_chain = False

    @property
    def most_rows_in_python(self) -> int:
        return self.memory // _BYTES_PER_TUPLE

    @contextmanager
    def limiting_spill(self, graph: Graph) -> Iterator[None]:
        if graph.size is not None:
            [(used,)] = self.fetch("SELECT sum(memory_usage_bytes + temporary_storage_bytes) FROM duckdb_memory()")
            allowed = used + max(self.memory, graph.size * _BYTES_PER_TUPLE)
            self.fetch(f"SET max_temp_directory_size = '{allowed}B'")
        try:
            yield
        finally:
            self.connection.execute("RESET max_temp_directory_size")

    def should_finish_in_memory(self, rounds: int, rows: Callable[[], int]) -> bool:
        most = min(rounds * _ROWS_PER_ROUND, self.most_rows_in_python)
        return rounds % _ROUNDS_BETWEEN_CHECKS == 0 and rows() <= most

    def propagate(self, table: str, propagation: Propagation) -> None:
        # After one long chain, the next recursion is likely to follow the same, and an attempt in SQL to be in vain.
        self._has_long_chain |= recursion.propagate(self, table, propagation, self._has_long_chain)

    def store_failing(self, table: str, scope: Table, check: Check) -> int:
        if isinstance(check, FailingByTag):
            return term_tests.store_failing_by_tag(self, table, scope, check.tests)
        return term_tests.store_failing(self, table, scope, check)

    def store_applied(self, table: str, scope: Table, operator: Operator, now: Term) -> int:
        from .operators import Application

        return Application(self, table, scope, operator, now).store()


def sorted_ntriples(database: DuckDBDatabase, graph: Graph, predicates: frozenset[Term] | None) -> Iterator[str]:
    """Yield the distinct triples with these predicates (all for None) as sorted N-Triples, many lines at a time."""
    text = database.dialect.text
    database.fetch("PRAGMA enable_optimizer; SET preserve_insertion_order = true")
    database.put("slice_lines", ("line",), [])
    if predicates is None:
        parts = [f"SELECT s, p, o FROM {graph.triples} AS t"]
    else:
        parts = [f"SELECT s, {text(p)} AS p, o FROM {graph.edges[p]} AS t" for p in predicates & graph.edges.keys()]
    if not parts:
        return
    lines = f"SELECT DISTINCT concat_ws(' ', s, p, o, '.') AS line FROM ({' UNION ALL '.join(parts)}) ORDER BY line"
    for start in range(0, database.store("slice_lines", lines), _LINES_AT_ONCE):
        rows = f"SELECT line FROM slice_lines WHERE rowid >= {start} AND rowid < {start + _LINES_AT_ONCE}"
        yield "".join(f"{line}\n" for (line,) in database.fetch(rows))
