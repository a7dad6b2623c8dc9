"""Stores the triples of large inputs."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from itertools import count

from .....compiler.emitters.sql.dialects import DUCKDB
from .....compiler.rdf.terms import Term
from ....rdf.parsers.reading import FileParser
from ....rdf.scopes import Scope
from ..tables import Tables
from .blank_nodes import HAS_LONG_TERMS, LABEL_COLUMNS, NUMBERED, NUMBERS, labels_query
from .checking import Checked
from .cursor import Cursor
from .pipeline import checked_pieces
from .staging import STAGE, Selection, Staged, Stager
from .workers import Workers

OWN_TABLE_ROWS = 256  # in one piece


class BulkLoader:
    """Uses as many threads as the database does. `close` leaves none behind."""

    def __init__(self, tables: Tables, predicates: frozenset[Term] | None) -> None:
        self._tables, self._predicates = tables, predicates
        [(self._threads,)] = tables.run("SELECT current_setting('threads')")
        self._workers = Workers(tables.connection, self._threads)
        # Each worker then runs its own statements, and does not spin while one of DuckDB's threads does.
        tables.run("SET threads = 1")
        self._writers: dict[int, _Writer] = {}  # one for each thread
        self._piece_numbers = count()
        tables.run(
            f"CREATE OR REPLACE TABLE data_labels ({LABEL_COLUMNS});"
            "CREATE OR REPLACE TABLE data_unnumbered (s VARCHAR, p INTEGER, o VARCHAR)"
        )

    def load(self, parser: FileParser, scope: Scope, advance: Callable[[int], None]) -> bool:
        """Load one input, and tell whether the chosen graph has any triple in it."""
        selection = Selection.of(scope, parser.syntax, parser.options.graph)
        storing: deque[Future[bool]] = deque()
        has_graph = False
        for checked in checked_pieces(parser, self._workers, advance):
            storing.append(self._workers.submit(partial(self._store, checked, selection, next(self._piece_numbers))))
            while len(storing) > self._workers.threads:
                has_graph |= storing.popleft().result()
        return any([has_graph, *(stored.result() for stored in storing)])

    def finish(self) -> None:
        self.close()
        if any(writer.has_labels for writer in self._writers.values()):
            self._number_blank_nodes()
        self._tables.run("DROP TABLE IF EXISTS data_labels; DROP TABLE data_unnumbered")

    def close(self) -> None:
        self._workers.close()
        for writer in self._writers.values():
            writer.close()
        self._tables.run(f"SET threads = {self._threads}")

    def _store(self, checked: Checked, selection: Selection, piece: int) -> bool:
        if (thread := threading.get_ident()) not in self._writers:
            self._writers[thread] = _Writer(self._tables, self._predicates)
        return self._writers[thread].store(checked, selection, piece)

    def _number_blank_nodes(self) -> None:
        tables = self._tables
        tables.run(f"CREATE OR REPLACE TABLE data_numbers AS {NUMBERS}; DROP TABLE data_labels")
        while tables.run(HAS_LONG_TERMS):
            tables.run(f"CREATE OR REPLACE TABLE data_unnumbered AS {NUMBERED}")
        tables.run(f"INSERT INTO data_shared SELECT p, s, o FROM ({NUMBERED}); DROP TABLE data_numbers")


class _Writer:
    """One thread's way into the tables."""

    def __init__(self, tables: Tables, predicates: frozenset[Term] | None) -> None:
        self._tables = tables
        self._cursor = Cursor(tables.connection)
        self._stager = Stager(self._cursor, predicates)
        self._visible: set[str] = set()  # a transaction does not see the tables that were made after it began
        self.has_labels = False

    def store(self, checked: Checked, selection: Selection, piece: int) -> bool:
        has_graph = False
        self._cursor.run("BEGIN")  # committing the staged rows would copy them; a longer one would keep them all
        for staged in self._stager.stage(checked, selection):
            self._distribute(staged, piece)
            has_graph |= staged.has_graph
        self._cursor.run("COMMIT")
        return has_graph

    def close(self) -> None:
        self._cursor.close()

    def _distribute(self, staged: Staged, piece: int) -> None:
        frequent = [predicate for predicate, rows in staged.counts.items() if rows >= OWN_TABLE_ROWS]
        own = {predicate: table for predicate in frequent if (table := self._tables.own_table(predicate))}
        statements = [] if self._visible.issuperset(own.values()) else ["COMMIT", "BEGIN"]
        self._visible.update(own.values())
        numbered = " AND NOT unnumbered" if staged.unnumbered else ""
        for predicate, table in own.items():
            statements.append(
                f"INSERT INTO {table} SELECT s, o FROM {STAGE} WHERE p = {DUCKDB.text(predicate)}{numbered}"
            )
        if rare := [predicate for predicate in staged.counts if predicate not in own]:
            statements.append(f"INSERT INTO data_shared SELECT k, s, o FROM {self._with_numbers(rare)}{numbered}")
        if staged.has_labels:
            self.has_labels = True
            statements.append(f"INSERT INTO data_labels {labels_query(STAGE, piece)}")
        if staged.unnumbered:
            rows = self._with_numbers(list(staged.unnumbered))
            statements.append(f"INSERT INTO data_unnumbered SELECT s, k, o FROM {rows} AND unnumbered")
        self._cursor.run("; ".join([*statements, f"DROP TABLE {STAGE}"]))

    def _with_numbers(self, predicates: list[Term]) -> str:
        """The staged triples of these predicates, with the column k."""
        numbers = ",".join(map(str, self._tables.shared_numbers(predicates)))
        names = DUCKDB.text("\n".join(predicates))
        listed = (
            f"SELECT unnest(string_split({names}, chr(10))) AS name, unnest(string_split('{numbers}', ','))::INT AS k"
        )
        return f"{STAGE} JOIN ({listed}) ON p::VARCHAR = name"
