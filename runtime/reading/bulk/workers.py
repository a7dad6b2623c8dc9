"""Runs the threads that load a file."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from ....compiler.support.errors import Location, ShaclcError
from ...engines.duckdb.cursor import Cursor
from ...engines.duckdb.library import Connection
from ..parsers.parsing import Batch, Context, parse_piece
from ..syntaxes import Syntax
from .parser_process import ParserProcess

_Result = TypeVar("_Result")

MIN_BYTES_FOR_CHILD = 1 << 18  # a smaller piece is parsed in this process
MAX_THREADS = 8  # more would only wait for the one thread that reads


class Workers:
    """Runs jobs on a pool of threads, each with its own cursor and perhaps a process for the full parser."""

    def __init__(self, connection: Connection, threads: int) -> None:
        self._connection = connection
        self._cursors: dict[int, Cursor] = {}
        self.threads = min(threads, MAX_THREADS)
        self._pool = ThreadPoolExecutor(self.threads, "shaclc-load")
        self._children: dict[int, ParserProcess] = {}  # at most one for each thread
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, job: Callable[[], _Result]) -> Future[_Result]:
        if self.threads > 1:
            return self._pool.submit(job)
        done: Future[_Result] = Future()
        try:
            done.set_result(job())
        except ShaclcError as error:
            done.set_exception(error)
        return done

    def cursor(self) -> Cursor:
        """Return the calling thread's own cursor, which is outside any transaction."""
        if (thread := threading.get_ident()) not in self._cursors:
            self._cursors[thread] = Cursor(self._connection)
        return self._cursors[thread]

    def parse(self, syntax: Syntax, name: str, piece: bytes, context: Context) -> Batch:
        """Parse a piece as `parse_piece` does, in a child process if it is large, so that other threads can run."""
        process = self._child() if self.threads > 1 and len(piece) >= MIN_BYTES_FOR_CHILD else None
        if process and (batch := process.parse(piece, syntax, context, name)):
            return batch
        if self._closed:
            raise ShaclcError("reading was interrupted", Location(name))
        return parse_piece(piece, syntax, context, name)  # also where no child can run, as in a frozen program

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._children.values():
            process.kill()
        self._pool.shutdown(cancel_futures=True)
        for cursor in self._cursors.values():
            cursor.close()
        for process in self._children.values():
            process.wait()

    def _child(self) -> ParserProcess | None:
        thread = threading.get_ident()
        with self._lock, suppress(OSError):
            if thread not in self._children and not self._closed:
                self._children[thread] = ParserProcess()
        return self._children.get(thread)
