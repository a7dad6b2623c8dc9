"""What we use of DuckDB.

Its package imports a relational API that takes four times as long to load as the database does, and a seventh of a run
on 100,000 triples. So the names come from the extension module below it, for as long as that has them.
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
