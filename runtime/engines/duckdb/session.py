"""Starts DuckDB in this process, and runs statements on it."""

import os
import shutil
import threading
import weakref
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ....compiler.emitters.sql.clauses import DUCKDB, no_rows
from ...options import Resources
from ...support.parallel import Job, in_threads
from ...support.resources import address_limit, usable_cores
from ..sql.database import Graph
from . import library
from .cursor import guarded

# No term holds a control character.
_FIELD, _ROW = "\x1f", "\x1e"

# DuckDB hands rows to threads in groups of this size, so on a smaller graph a second thread only adds overhead.
_ROW_GROUP = 122_880
_MOST_WORKERS = 4  # statements that run at the same time
# Compressing tables that live for one run would double the time to load them.
NO_COMPRESSION = "SET checkpoint_threshold = '1000TB'; SET GLOBAL enable_optimistic_write = false"
_BATCH_ROWS = 1 << 14
_DEFAULT_MEMORY = 8 * 10**9
# What Python, the readers and the allocator hold beside DuckDB's buffers.
_OUTSIDE_DUCKDB = 800 * 10**6

_alive: "weakref.WeakSet[Session]" = weakref.WeakSet()


class Session:
    """A DuckDB database with a scratch folder of its own. Both go on `close()`, or when this is dropped.

    The methods without a docstring are described in `sql.database.Database`.
    """

    dialect = DUCKDB

    def __init__(self, resources: Resources) -> None:
        cleanup = ExitStack()
        with ThreadPoolExecutor(1) as pool:
            connecting = pool.submit(library.connect, config=_settings(resources))
            from ...support.scratch import scratch_folder  # takes as long to import as the database does to start

            self.folder = cleanup.enter_context(scratch_folder())  # for what spills, and for files that queries read
        self.connection = connecting.result()
        self._unoptimized = False
        # Under a limit, one statement may need all the memory.
        is_limited = resources.memory_limit or address_limit()
        self._workers = 1 if is_limited else min(resources.threads or usable_cores(), _MOST_WORKERS)
        self._worker = threading.local()
        self.memory = resources.memory_limit or _DEFAULT_MEMORY  # in bytes
        cleanup.callback(self.connection.close)
        self.close = weakref.finalize(self, cleanup.close)
        _alive.add(self)
        self.fetch(f"SET temp_directory = {self.dialect.text(str(self.folder))}")
        # In a notebook without ipywidgets, the bar is off already and DuckDB refuses to hear of it.
        with suppress(library.InvalidInputError):
            self.connection.execute("SET enable_progress_bar = false")

    def prepare(self, graph: Graph) -> None:
        self._unoptimized = graph.has_few_triples
        self.fetch(f"PRAGMA {'disable' if graph.has_few_triples else 'enable'}_optimizer")
        if graph.size is not None and graph.size < _ROW_GROUP:
            self.fetch("SET threads = 1")

    def fetch(self, query: str) -> list[tuple[Any, ...]]:
        connection = getattr(self._worker, "connection", self.connection)
        return guarded(lambda: connection.execute(query).fetchall(), connection)

    def side_by_side(self, jobs: Sequence[Job]) -> None:
        """Run the jobs on a few connections at once.

        DuckDB gives a table one thread for each row group, so most statements leave the other cores idle.
        """
        if (workers := 1 if self._unoptimized else min(self._workers, len(jobs))) < 2:
            for job in jobs:
                job.run()
            return
        with ExitStack() as cleanup:
            connections = [cleanup.enter_context(self.connection.cursor()) for _ in range(workers)]

            def enter(worker: int) -> None:
                self._worker.connection = connections[worker]

            in_threads(jobs, workers, enter, lambda worker: connections[worker].interrupt())

    def batches(self, query: str) -> Iterator[Sequence[tuple[Any, ...]]]:
        with self.connection.cursor() as cursor:  # its own, as the reader may ask other things in between
            guarded(lambda: cursor.execute(query), cursor)
            while rows := guarded(lambda: cursor.fetchmany(_BATCH_ROWS), cursor):
                yield rows

    def store(self, table: str, query: str) -> int:
        return int(self.fetch(f"CREATE OR REPLACE TABLE {table} AS {query}")[0][0])

    def append(self, table: str, query: str) -> None:
        self.fetch(f"INSERT INTO {table} {query}")

    def put(self, table: str, columns: Sequence[str], rows: Sequence[Sequence[str]], integers: int = 0) -> None:
        typed = [f"{column}::INT AS {column}" for column in columns[:integers]]
        self.store(table, f"SELECT {', '.join([*typed, *columns[integers:]])} FROM ({self.listing(columns, rows)})")

    def listing(self, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
        """Return a query that gives these rows.

        They go in as one text that DuckDB splits, since binding them one by one takes a hundred times as long.
        """
        if not rows:
            return no_rows(columns)
        text = self.dialect.text(_ROW.join(map(_FIELD.join, rows)))
        fields = ", ".join(f"fields[{place}] AS {column}" for place, column in enumerate(columns, 1))
        return (
            f"SELECT {fields} FROM (SELECT string_split(unnest(string_split({text}, '{_ROW}')), '{_FIELD}') AS fields)"
        )

    def store_optimized(self, table: str, query: str) -> None:
        """Store a query with the optimizer on, even on a small graph, where other statements go without it."""
        restore = "; PRAGMA disable_optimizer" if self._unoptimized else ""
        self.fetch(f"PRAGMA enable_optimizer; CREATE OR REPLACE TABLE {table} AS {query}{restore}")

    def export(self, query: str, path: Path) -> None:
        from ...support.scratch import is_plain

        options = "FORMAT csv, DELIMITER '\t', QUOTE '', ESCAPE '', HEADER false, COMPRESSION none"
        written = path if is_plain(path) else self.folder / "export"
        self.fetch(f"COPY ({query}) TO {self.dialect.text(str(written))} ({options})")
        if written != path:
            shutil.move(written, path)


def _settings(resources: Resources) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "preserve_insertion_order": False,
        "autoinstall_known_extensions": False,
        # It fails with an internal error on some unions whose branches read the same table under different conditions.
        "disabled_optimizers": "common_subplan",
        "max_expression_depth": 100_000,
        # Without this, memory that one statement has freed still counts towards the next one's peak.
        "allocator_flush_threshold": "16MB",
    }
    if address_limit():
        settings["async_threads"] = 0  # each would take 70 MB of it
    if resources.threads:
        settings["threads"] = resources.threads
    if resources.memory_limit:
        settings["memory_limit"] = f"{max(resources.memory_limit - _OUTSIDE_DUCKDB, resources.memory_limit // 2)}B"
    return settings


def _abandon_all() -> None:
    """Keep a forked child from freeing its parent's databases, as DuckDB would wait for threads that are gone."""
    for database in _alive:
        import ctypes

        if database.close.detach():
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(database.connection))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_abandon_all)
