"""Keeps Spark's tables as folders of Parquet files.

Reading one starts a new lineage, and an executor that is lost takes no rows with it.
"""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from pyspark.sql import Observation, functions

from ....compiler.support.records import record
from .cluster import Cluster
from .parquet import count_rows, parts, write_rows
from .tasks import not_shared

_GLOB = re.compile(r"[\\*?\[\]{}]")


@record
class Stored:
    """Rows that have been written to Parquet files."""

    folders: tuple[Path, ...]
    schema: str  # as in CREATE TABLE
    size: int

    def __add__(self, other: "Stored") -> "Stored":
        return Stored(self.folders + other.folders, self.schema, self.size + other.size)


def text_columns(columns: Sequence[str]) -> str:
    return ", ".join(f"`{column}` STRING" for column in columns)


class ParquetTables:
    """Writes rows to the scratch folder, and names them as views of the session."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self.named: dict[str, Stored] = {}

    def write(self, query: str) -> Stored:
        folder, observed = self._cluster.new_folder(), Observation()

        def write() -> Stored:
            rows = self._cluster.session.sql(query)
            rows.observe(observed, functions.expr("count(*) AS size")).write.parquet(f"file:{folder}", mode="append")
            schema = ", ".join(f"`{field.name}` {field.dataType.simpleString()}" for field in rows.schema)
            return Stored((folder,), schema, observed.get.get("size", 0))

        stored = self._cluster.run(write)
        # An executor that lacks the folder makes one of its own, and Spark does not miss the rows that go there.
        if count_rows(parts(folder)) != stored.size:
            raise not_shared(self._cluster.scratch)
        return stored

    def listed(self, rows: Sequence[Sequence[object]], schema: str) -> Stored:
        folder = self._cluster.new_folder()
        write_rows(rows, schema, folder / "listed.parquet")
        return Stored((folder,), schema, len(rows))

    def name(self, table: str, stored: Stored) -> int:
        """Make the rows a table, in place of any of that name, and return their number."""
        paths = ["file:" + _GLOB.sub(r"\\\g<0>", str(folder)) for folder in stored.folders]
        reader = self._cluster.session
        self._cluster.run(lambda: reader.read.schema(stored.schema).parquet(*paths).createOrReplaceTempView(table))
        old, self.named[table] = self.named.get(table), stored
        if old:
            self._release(old)
        return stored.size

    def drop(self, *tables: str) -> None:
        for table in tables:
            if old := self.named.pop(table, None):
                self._release(old)

    def _release(self, stored: Stored) -> None:
        for folder in set(stored.folders).difference(*(kept.folders for kept in self.named.values())):
            shutil.rmtree(folder, ignore_errors=True)
