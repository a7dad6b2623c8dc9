"""The threads that load a file, each with its connection and perhaps a process for the full parser.

A child process for the full parser, which holds Python's lock while it runs.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from ....compiler.support.errors import Location, ShaclcError
from ...engines.duckdb.cursor import Cursor
from ...engines.duckdb.library import Connection
from ..files.streams import SyntaxFault
from ..parsers.parsing import Batch, Context, parse_piece
from ..syntaxes import Syntax
from . import parser_process as child

_Result = TypeVar("_Result")

WORTH_A_CHILD = 1 << 18  # bytes of a piece
MAX_THREADS = 8  # more would only wait for the one thread that reads


class Workers:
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
        """This thread's own, outside any transaction."""
        if (thread := threading.get_ident()) not in self._cursors:
            self._cursors[thread] = Cursor(self._connection)
        return self._cursors[thread]

    def parse(self, syntax: Syntax, name: str, piece: bytes, context: Context) -> Batch:
        """As `parse_piece`, but beside the other threads."""
        process = self._child() if self.threads > 1 and len(piece) >= WORTH_A_CHILD else None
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

    def _child(self) -> "ParserProcess | None":

        thread = threading.get_ident()
        with self._lock, suppress(OSError):
            if thread not in self._children and not self._closed:
                self._children[thread] = ParserProcess()
        return self._children.get(thread)


class ParserProcess:
    def __init__(self) -> None:
        """Raises `OSError` where no child can run."""
        if not sys.executable or hasattr(sys, "frozen"):
            raise OSError("there is no interpreter to start")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", child.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # or Ctrl-C could end it while it starts, and leave its piece to us
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def parse(self, piece: bytes, syntax: Syntax, context: Context, name: str) -> Batch | None:
        """As `parse_piece`. None if the process has died."""
        assert self._process.stdin
        assert self._process.stdout
        try:
            pickle.dump((piece, syntax.name, context, name), self._process.stdin)
            self._process.stdin.flush()
            answer: Batch | SyntaxFault = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        if isinstance(answer, SyntaxFault):
            raise answer
        return answer

    def kill(self) -> None:
        self._process.kill()

    def wait(self) -> None:
        with suppress(OSError), self._process:  # closes its pipes, too
            pass
