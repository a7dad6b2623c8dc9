"""Creates and fills the tables that hold a data graph in DuckDB.

A frequent predicate has a table of its own, which a join scans at no extra cost and whose size the planner knows.
The other triples are gathered in `data_rest`. They end up in `data_shared`, sorted by a number for the predicate, so
that thousands of predicates cost few statements.
"""

import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ....compiler.emitters.sql.clauses import DUCKDB
from ....compiler.rdf.terms import Term, Triple
from ...engines.duckdb.cursor import guarded
from ...engines.duckdb.library import Connection
from ...engines.duckdb.session import NO_COMPRESSION
from ...engines.sql.database import Graph, sharing

MAX_OWN_TABLES = 128
SORTED_AT_ONCE = 8 * 122_880  # eight row groups, of which a scan for one predicate reads one or two
TRIPLE_COLUMNS = "s VARCHAR, p VARCHAR, o VARCHAR"


def numbered(lines: str, column: str) -> str:
    """Return a query for the lines of a text, with their numbers from 1 in the column k."""
    listed = f"SELECT string_split({lines}, chr(10)) AS lines"
    return f"SELECT unnest(lines) AS {column}, generate_subscripts(lines, 1) AS k FROM ({listed})"


def insertions(rows: str, tables: Iterable[str]) -> list[str]:
    """Return the parts of a WITH clause that add each row to the table whose number, from 1, is in its column k."""
    return [
        f"into_{k} AS (INSERT INTO {table} SELECT s, o FROM {rows} WHERE k = {k})" for k, table in enumerate(tables, 1)
    ]


class Tables:
    """Holds the tables of one graph while it is loaded. Any thread may ask for new tables."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.own: Mapping[Term, str] = {}  # with the columns s and o; replaced, never changed
        self._lock = threading.RLock()
        self.run(NO_COMPRESSION)
        # Loading frees many large blocks, which would count towards the run's peak. A store is quicker without this.
        self.run("SET allocator_bulk_deallocation_flush_threshold = '16MB'")
        self.run(f"CREATE OR REPLACE TABLE data_rest ({TRIPLE_COLUMNS})")

    def run(self, statements: str, *parameters: str) -> list[tuple[Any, ...]]:
        with self._lock:
            return guarded(lambda: self.connection.execute(statements, parameters).fetchall(), self.connection)

    def give_own_tables(self, predicates: Iterable[Term]) -> None:
        """Create a table for each of the predicates that has none, up to `MAX_OWN_TABLES` in all."""
        with self._lock:
            new = [predicate for predicate in predicates if predicate not in self.own][: MAX_OWN_TABLES - len(self.own)]
            if tables := {predicate: f"data_p{number}" for number, predicate in enumerate(new, len(self.own))}:
                self.run(";".join(f"CREATE OR REPLACE TABLE {name} (s VARCHAR, o VARCHAR)" for name in tables.values()))
                self.own = {**self.own, **tables}

    def add(self, triples: Sequence[Triple]) -> None:
        """Add triples that Python holds. They travel as one text, as no term holds a tab or a line break."""
        if triples:
            rows = "SELECT string_split(unnest(string_split(?, chr(10))), chr(9)) AS t"
            self.run(f"INSERT INTO data_rest SELECT t[1], t[2], t[3] FROM ({rows})", "\n".join(map("\t".join, triples)))

    def graph(self, with_triples: bool) -> Graph:
        """Move all triples to their final tables, and return the graph. No triple can be added after this."""
        rest = dict(self.run("SELECT p, count(*) FROM data_rest GROUP BY p ORDER BY p"))
        self._move_to_own_tables([predicate for predicate in rest if predicate in self.own])
        shared = [predicate for predicate in rest if predicate not in self.own]
        if shared or with_triples:
            self.run(f"CREATE OR REPLACE TABLE data_predicates AS {numbered('?', 'p')}", "\n".join(shared))
            self._fill_shared_table()
        self.run("DROP TABLE data_rest")
        counts = ", ".join(f"(SELECT count(*) FROM {table})" for table in self.own.values())
        sizes = dict(zip(self.own, self.run(f"SELECT {counts}")[0], strict=True)) if self.own else {}
        own = {predicate: table for predicate, table in self.own.items() if sizes[predicate]}
        edges = own | {p: f"(SELECT s, o FROM data_shared WHERE k = {k})" for k, p in enumerate(shared, 1)}
        sizes = rest | sizes
        tags = sharing("(SELECT k AS tag, s AS c0, o AS c1 FROM data_shared)", {p: k for k, p in enumerate(shared, 1)})
        return Graph(edges, self._triples(own) if with_triples else None, sum(sizes.values()), sizes, tags)

    def _fill_shared_table(self) -> None:
        """Copy the triples of `data_predicates` into `data_shared`, sorted a run at a time to spare memory."""
        self.run("CREATE OR REPLACE TABLE data_shared (k INTEGER, s VARCHAR, o VARCHAR)")
        [(end,)] = self.run("SELECT coalesce(max(rowid) + 1, 0) FROM data_rest")
        for start in range(0, end, SORTED_AT_ONCE):
            rows = f"(FROM data_rest WHERE rowid >= {start} AND rowid < {start + SORTED_AT_ONCE})"
            self.run(f"INSERT INTO data_shared SELECT k, s, o FROM {rows} JOIN data_predicates USING (p) ORDER BY k")

    def _move_to_own_tables(self, predicates: Sequence[Term]) -> None:
        """Move the triples out of `data_rest` that were stored before their predicate got its own table."""
        if predicates:
            moved = f"moved AS MATERIALIZED (SELECT s, k, o FROM data_rest JOIN ({numbered('?', 'p')}) USING (p))"
            parts = [moved, *insertions("moved", map(self.own.__getitem__, predicates))]
            self.run(f"WITH {', '.join(parts)} SELECT 1", "\n".join(predicates))

    def _triples(self, own: Mapping[Term, str]) -> str:
        parts = ["SELECT s, p, o FROM data_shared JOIN data_predicates USING (k)"]
        parts += [f"SELECT s, {DUCKDB.text(predicate)}, o FROM {table}" for predicate, table in own.items()]
        self.run(f"CREATE OR REPLACE VIEW data_triples AS {' UNION ALL '.join(parts)}")
        return "data_triples"
