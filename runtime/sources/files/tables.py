"""The tables that hold a data graph.

A frequent predicate has a table of its own, which a join scans at no extra cost and whose size the planner knows.
All others share `data_shared`, sorted by a number for the predicate, so that thousands of them cost few statements.
"""

from collections.abc import Iterable, Sequence
from typing import Self

import duckdb

from ....compiler.rdf.terms import Term, Triple
from ....compiler.support.errors import ShaclcError
from ...database.protocol import Graph
from ...support.interrupts import interruptible

MAX_OWN_TABLES = 128


class Tables:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self._numbers: dict[Term, int] = {}
        self._own: set[int] = set()
        self._shared: set[int] = set()
        self._shared_inserts = 0

    def __enter__(self) -> Self:
        """One transaction: rows are then copied once, and a failed load leaves no table."""
        # Compressing tables that live for one run would double the time to load them.
        self.run("SET checkpoint_threshold = '1000TB'; SET enable_optimistic_write = false")
        self.run("BEGIN; CREATE OR REPLACE TABLE data_shared (k INTEGER, s VARCHAR, o VARCHAR)")
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.run("ROLLBACK" if failure else "COMMIT")

    def run(self, statement: str, parameters: Sequence[str] = ()) -> None:
        try:
            interruptible(lambda: self.connection.execute(statement, parameters), self.connection.interrupt)
        except (duckdb.OutOfMemoryException, duckdb.IOException) as error:
            raise ShaclcError(f"DuckDB failed to store the data: {str(error).splitlines()[0]}") from error

    def number(self, predicate: Term) -> int:
        return self._numbers.setdefault(predicate, len(self._numbers))

    def own_table(self, predicate: Term, deserved: bool) -> str | None:
        """The predicate's own table, with the columns s and o. It is made now if `deserved`."""
        number = self.number(predicate)
        if deserved and number not in self._own and len(self._own) < MAX_OWN_TABLES:
            self.run(f"CREATE OR REPLACE TABLE data_p{number} (s VARCHAR, o VARCHAR)")
            self._own.add(number)
        return f"data_p{number}" if number in self._own else None

    def share(self, query: str, numbers: Iterable[int], parameters: Sequence[str] = ()) -> None:
        """Add rows (k, s, o) to the shared table. `numbers` are the values of k among them."""
        self.run(f"INSERT INTO data_shared {query}", parameters)
        self._shared.update(numbers)
        self._shared_inserts += 1

    def add(self, triples: Sequence[Triple]) -> None:
        """Add triples that Python holds. They travel as one text, as no term holds a tab or a line break."""
        if not triples:
            return
        numbers = {predicate: self.number(predicate) for predicate in dict.fromkeys(p for _, p, _ in triples)}
        text = "\n".join([f"{numbers[p]}\t{s}\t{o}" for s, p, o in triples])
        rows = "SELECT string_split(unnest(string_split(?, chr(10))), chr(9)) AS t"
        self.share(f"SELECT t[1]::INTEGER AS k, t[2], t[3] FROM ({rows}) ORDER BY k", numbers.values(), [text])

    def graph(self, with_triples: bool) -> Graph:
        if self._shared_inserts > 1:
            self._tidy()
        edges = {predicate: self._edges(number) for predicate, number in self._numbers.items()}
        edges = {predicate: text for predicate, text in edges.items() if text}
        counts = (f"(SELECT count(*) FROM {name})" for name in ["data_shared", *(f"data_p{n}" for n in self._own)])
        [(size,)] = self.connection.execute(f"SELECT {' + '.join(counts)}").fetchall()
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
            ["\n".join(self._numbers)],
        )
        parts = ["SELECT s, p, o FROM data_shared JOIN data_predicates USING (k)"]
        for predicate, number in self._numbers.items():
            if number in self._own:
                parts.append(f"SELECT s, {quoted(predicate)}, o FROM data_p{number}")
        self.run(f"CREATE OR REPLACE VIEW data_triples AS {' UNION ALL '.join(parts)}")
        return "data_triples"


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
