"""Stores the triples of large inputs."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from itertools import count

from .....compiler.rdf.terms import Term
from ....database.cursor import Cursor
from ....rdf.parsers.reading import FileParser
from ....rdf.scopes import Scope
from ..tables import TRIPLE_COLUMNS, Tables
from .blank_nodes import HAS_LONG_TERMS, LABEL_COLUMNS, NUMBERED, NUMBERS
from .checking import Checked
from .pipeline import checked_pieces
from .routing import Router, Selection
from .workers import Workers

OWN_TABLE_ROWS = 256  # in one piece
FEW_PREDICATES = 32  # if no more are wanted, each has its own table from the start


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
            f"CREATE OR REPLACE TABLE data_unnumbered ({TRIPLE_COLUMNS})"
        )
        if predicates is not None and len(predicates) <= FEW_PREDICATES:
            tables.give_own_tables(sorted(predicates))

    def load(self, parser: FileParser, scope: Scope, advance: Callable[[int], None]) -> set[Term]:
        """Load one input, and return those of the chosen graphs that have a triple in it."""
        selection = Selection.of(scope, parser.syntax, parser.options.graphs)
        storing: deque[Future[set[Term]]] = deque()
        graphs: set[Term] = set()
        for piece in checked_pieces(parser, self._workers, advance):
            storing.append(self._workers.submit(partial(self._store, piece, selection, next(self._piece_numbers))))
            while len(storing) > self._workers.threads:
                graphs |= storing.popleft().result()
        return graphs.union(*(stored.result() for stored in storing))

    def finish(self) -> None:
        for writer in self._writers.values():
            writer.commit()
        self.close()
        if any(writer.has_labels for writer in self._writers.values()):
            self._number_blank_nodes()
        self._tables.run("DROP TABLE IF EXISTS data_labels; DROP TABLE data_unnumbered")

    def close(self) -> None:
        self._workers.close()
        for writer in self._writers.values():
            writer.close()
        self._tables.run(f"SET threads = {self._threads}")

    def _store(self, checked: Checked, selection: Selection, piece: int) -> set[Term]:
        if (thread := threading.get_ident()) not in self._writers:
            self._writers[thread] = _Writer(self._tables, self._predicates)
        return self._writers[thread].store(checked, selection, piece)

    def _number_blank_nodes(self) -> None:
        tables = self._tables
        tables.run(f"CREATE OR REPLACE TABLE data_numbers AS {NUMBERS}; DROP TABLE data_labels")
        while tables.run(HAS_LONG_TERMS):
            tables.run(f"CREATE OR REPLACE TABLE data_unnumbered AS {NUMBERED}")
        tables.run(f"INSERT INTO data_rest {NUMBERED}; DROP TABLE data_numbers")


class _Writer:
    """One thread's way into the tables. Its transaction is long, as committing few rows copies them."""

    def __init__(self, tables: Tables, predicates: frozenset[Term] | None) -> None:
        self._tables, self._predicates = tables, predicates
        self._cursor = Cursor(tables.connection)
        self._router: Router | None = None
        self.has_labels = False

    def store(self, checked: Checked, selection: Selection, piece: int) -> set[Term]:
        own = self._tables.own
        if not self._router or self._router.own is not own:
            self.commit()  # a transaction does not see the tables that were made after it began
            self._cursor.run("BEGIN")
            self._router = Router(self._cursor, self._predicates, own)
        routed = self._router.store(checked, selection, piece)
        self._tables.give_own_tables(p for p, rows in routed.counts.most_common() if rows >= OWN_TABLE_ROWS)
        self.has_labels |= routed.has_labels
        return routed.graphs

    def commit(self) -> None:
        if self._router:
            self._cursor.run("COMMIT")
            self._router = None

    def close(self) -> None:
        self._cursor.close()
