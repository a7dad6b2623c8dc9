"""The tables that hold a data graph.

A frequent predicate has a table of its own, which a join scans at no extra cost and whose size the planner knows.
All others share `data_shared`, sorted by a number for the predicate, so that thousands of them cost few statements.
"""

import threading
from collections.abc import Iterable, Sequence
from typing import Any

import duckdb

from ....compiler.emitters.sql.dialects import DUCKDB
from ....compiler.rdf.terms import Term, Triple
from ...database.duckdb import NO_COMPRESSION
from ...database.protocol import Graph
from ...support.interrupts import interruptible
from .bulk.cursor import Cursor

MAX_OWN_TABLES = 128


class Tables:
    """Any thread may ask for a predicate's table or number."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self._cursor = Cursor(connection)
        self._numbers: dict[Term, int] = {}
        self._own: set[int] = set()
        self._shared: set[int] = set()
        self._is_sorted = True  # whether the shared table is
        self._lock = threading.RLock()
        self.run(NO_COMPRESSION)
        # Loading frees many large blocks, which would count towards the run's peak. A store is quicker without this.
        self.run("SET allocator_bulk_deallocation_flush_threshold = '16MB'")
        self.run("CREATE OR REPLACE TABLE data_shared (k INTEGER, s VARCHAR, o VARCHAR)")

    def run(self, statements: str, *parameters: str) -> list[tuple[Any, ...]]:
        with self._lock:
            return interruptible(lambda: self._cursor.run(statements, *parameters), self._cursor.interrupt)

    def own_table(self, predicate: Term) -> str | None:
        """The predicate's own table, with the columns s and o. None if there are too many tables."""
        with self._lock:
            number = self._number(predicate)
            if number not in self._own and len(self._own) < MAX_OWN_TABLES:
                self.run(f"CREATE OR REPLACE TABLE data_p{number} (s VARCHAR, o VARCHAR)")
                self._own.add(number)
            return f"data_p{number}" if number in self._own else None

    def shared_numbers(self, predicates: Iterable[Term]) -> list[int]:
        """The values of k for rows that the caller will add to the shared table, in any order."""
        with self._lock:
            numbers = list(map(self._number, predicates))
            self._shared.update(numbers)
            self._is_sorted = False
            return numbers

    def _number(self, predicate: Term) -> int:
        return self._numbers.setdefault(predicate, len(self._numbers))

    def add(self, triples: Sequence[Triple]) -> None:
        """Add triples that Python holds. They travel as one text, as no term holds a tab or a line break."""
        if not triples:
            return
        is_first, predicates = not self._shared, dict.fromkeys(p for _, p, _ in triples)
        numbers = dict(zip(predicates, self.shared_numbers(predicates), strict=True))
        text = "\n".join([f"{numbers[p]}\t{s}\t{o}" for s, p, o in triples])
        rows = "SELECT string_split(unnest(string_split(?, chr(10))), chr(9)) AS t"
        self.run(f"INSERT INTO data_shared SELECT t[1]::INTEGER AS k, t[2], t[3] FROM ({rows}) ORDER BY k", text)
        self._is_sorted = is_first

    def graph(self, with_triples: bool) -> Graph:
        if not self._is_sorted or self._own & self._shared:
            self._tidy()
        edges = {predicate: self._edges(number) for predicate, number in self._numbers.items()}
        edges = {predicate: text for predicate, text in edges.items() if text}
        tables = ["data_shared", *(f"data_p{number}" for number in self._own)]
        size = sum(count for (count,) in self.run(" UNION ALL ".join(f"SELECT count(*) FROM {t}" for t in tables)))
        return Graph(edges, self._triples() if with_triples else None, size)

    def _tidy(self) -> None:
        """Bring each predicate's rows together."""
        for number in sorted(self._own & self._shared):
            self.run(f"INSERT INTO data_p{number} SELECT s, o FROM data_shared WHERE k = {number}")
        self._shared -= self._own
        moved = ", ".join(map(str, [-1, *self._own]))
        self.run(f"CREATE OR REPLACE TABLE data_shared AS FROM data_shared WHERE k NOT IN ({moved}) ORDER BY k")

    def _edges(self, number: int) -> str:
        shared = f"SELECT s, o FROM data_shared WHERE k = {number}"
        if number not in self._shared:
            return f"data_p{number}" if number in self._own else ""
        return f"(FROM data_p{number} UNION ALL {shared})" if number in self._own else f"({shared})"

    def _triples(self) -> str:
        self.run(
            "CREATE OR REPLACE TABLE data_predicates AS SELECT generate_subscripts(ps, 1) - 1 AS k, unnest(ps) AS p "
            "FROM (SELECT string_split(?, chr(10)) AS ps)",
            "\n".join(self._numbers),
        )
        parts = ["SELECT s, p, o FROM data_shared JOIN data_predicates USING (k)"]
        for predicate, number in self._numbers.items():
            if number in self._own:
                parts.append(f"SELECT s, {DUCKDB.text(predicate)}, o FROM data_p{number}")
        self.run(f"CREATE OR REPLACE VIEW data_triples AS {' UNION ALL '.join(parts)}")
        return "data_triples"
