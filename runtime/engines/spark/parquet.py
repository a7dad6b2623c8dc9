"""Reads and writes Parquet files in this process, with DuckDB."""

import glob
import secrets
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ....compiler.emitters.sql.clauses import DUCKDB
from ...options import Resources
from ..duckdb.database import DuckDBDatabase

_GROUP_ROWS = 1 << 15


def local_database() -> closing[DuckDBDatabase]:
    return closing(DuckDBDatabase(Resources(threads=1)))


def parts(folder: Path) -> list[Path]:
    """Return the Parquet files in a folder."""
    return sorted(folder.glob("*.parquet"))


def file_list(files: Sequence[Path]) -> str:
    return "[" + ", ".join(DUCKDB.text(glob.escape(str(file))) for file in files) + "]"


def scan(files: Sequence[Path]) -> str:
    """Return SQL that reads the files, and can follow FROM."""
    return f"read_parquet({file_list(files)}, hive_partitioning = false)"


def write(database: DuckDBDatabase, query: str, path: Path) -> None:
    """Write the query's rows to a file, which appears whole or not at all, as a task may be run twice."""
    draft = path.with_name(f".{secrets.token_hex(8)}")  # Spark skips hidden files
    database.fetch(f"COPY ({query}) TO {DUCKDB.text(str(draft))} (FORMAT parquet, ROW_GROUP_SIZE {_GROUP_ROWS})")
    draft.replace(path)


def write_rows(rows: Sequence[Sequence[object]], schema: str, path: Path) -> None:
    """Write the rows to a file. `schema` is as in Spark's CREATE TABLE."""
    types = dict(column.replace("`", "").replace("ARRAY<INT>", "INT[]").split(" ") for column in schema.split(", "))
    with local_database() as database:
        database.put("data_listed", list(types), [list(map(str, row)) for row in rows])
        write(
            database, f"SELECT {', '.join(f'{c}::{kind} AS {c}' for c, kind in types.items())} FROM data_listed", path
        )


def count_rows(files: Sequence[Path]) -> int:
    if not files:
        return 0
    with local_database() as database:
        return int(database.fetch(f"SELECT count(*) FROM {scan(files)}")[0][0])
