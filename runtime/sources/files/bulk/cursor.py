"""One thread's connection to the database."""

from typing import Any

import duckdb

from .....compiler.support.errors import ShaclcError


class NotUtf8(ShaclcError):
    """DuckDB could not decode the text. It does not say where."""


class Cursor:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection.cursor()

    def run(self, statements: str, *parameters: str | bytes) -> list[tuple[Any, ...]]:
        try:
            return self._connection.execute(statements, parameters).fetchall()
        except duckdb.ConversionException as error:
            raise NotUtf8("the text is not valid UTF-8") from error
        except duckdb.Error as error:
            raise ShaclcError(f"DuckDB failed to store the data: {str(error).splitlines()[0]}") from error

    def run_on_text(self, statement: str, text: bytes) -> list[tuple[Any, ...]]:
        """The text is `decode($1)` in the statement. The optimizer would copy it many times, so it is off."""
        rows = self.run(f"PRAGMA disable_optimizer; {statement}", text)
        self.run("PRAGMA enable_optimizer")
        return rows

    def interrupt(self) -> None:
        self._connection.interrupt()

    def close(self) -> None:
        self._connection.close()
