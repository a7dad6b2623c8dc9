"""Imports the names that we use from DuckDB's extension module, `_duckdb`, or from its package if that is gone.

The package imports a relational API that takes some 0.1 seconds to load, several times as long as the database does.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import duckdb
else:
    try:
        import _duckdb as duckdb
    except ModuleNotFoundError:
        import duckdb

connect = duckdb.connect
Connection = duckdb.DuckDBPyConnection
Error = duckdb.Error
ConversionError = duckdb.ConversionException
InvalidInputError = duckdb.InvalidInputException
OutOfMemoryError = duckdb.OutOfMemoryException
