"""Calls into DuckDB, so that none of its exceptions reaches the user."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from ....compiler.support.errors import OutOfMemory, ShaclcError
from ...support.interrupts import interruptible
from . import library

_Result = TypeVar("_Result")

_STATEMENTS_KEPT = 8  # parsed, since the pieces of a file mostly take the same few


class NotUtf8(ShaclcError):
    """Raised when DuckDB cannot decode a text. DuckDB does not say where."""


def guarded(work: Callable[[], _Result], connection: library.Connection) -> _Result:
    """Call `work` so that Ctrl-C can stop it, and turn DuckDB's errors into ours."""
    with _own_errors():
        return interruptible(work, connection.interrupt)


@contextmanager
def _own_errors() -> Iterator[None]:
    try:
        yield
    except library.Error as error:
        cause = f"DuckDB failed: {str(error).splitlines()[0]}"
        if isinstance(error, library.OutOfMemoryError):
            raise OutOfMemory(f"{cause}; raise --memory-limit, or use fewer --threads") from error
        raise ShaclcError(cause) from error


class Cursor:
    """A worker thread's connection, for statements that take a large text and end soon.

    The optimizer is off, as it would copy the text many times. A join therefore builds on its right side.
    """

    def __init__(self, connection: library.Connection) -> None:
        self._connection = connection.cursor()
        self._parsed = lru_cache(_STATEMENTS_KEPT)(self._connection.extract_statements)
        self.run("PRAGMA disable_optimizer")

    def run(self, statement: str, *parameters: str | bytes) -> list[tuple[Any, ...]]:
        """Run one statement and return its rows. A parameter of bytes is meant for SQL's `decode`."""
        with _own_errors():
            try:
                [parsed] = self._parsed(statement)
                return self._connection.execute(parsed, parameters).fetchall()
            except library.ConversionError as error:
                raise NotUtf8("the text is not valid UTF-8") from error

    def close(self) -> None:
        self._connection.close()
