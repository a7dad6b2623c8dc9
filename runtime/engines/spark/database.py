"""Implements the SQL evaluator's `Database` on a Spark cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from ....compiler.emitters.sql.clauses import SPARK, Table
from ....compiler.emitters.sql.propagation import Propagation
from ....compiler.rules.batching import Check, FailingByTag
from ....compiler.rules.inputs import Computed, Filtered, Operator
from ....compiler.support.errors import ShaclcError
from ...options import MAX_ROWS, ROUND_LIMIT
from ...support.parallel import Job
from ..sql.database import Graph
from . import tasks
from .cluster import Cluster, successes
from .parquet import parts
from .propagation import Rounds
from .tables import ParquetTables, Stored, text_columns

# On a small graph, compiling a query, broadcasting and planning again take longer than the query itself.
_FOR_SMALL_GRAPHS = {
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.autoBroadcastJoinThreshold": "-1",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.files.minPartitionNum": "1",
}


class SparkDatabase:
    """Keeps tables as Parquet files. What needs Python runs on the executors, each file in a DuckDB of its own."""

    name = "spark"
    dialect = SPARK

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self.tables = ParquetTables(cluster)
        self.rounds = Rounds(cluster, self.tables)

    @property
    def most_rows_in_python(self) -> int:
        return self.cluster.limits.rows

    def prepare(self, graph: Graph) -> None:
        for key, value in _FOR_SMALL_GRAPHS.items() if graph.has_few_triples else ():
            self.cluster.run(partial(self.cluster.session.conf.set, key, value))

    def limiting_spill(self, graph: Graph) -> AbstractContextManager[object]:
        """Set no limit: the cluster's disks are managed by its owner."""
        return nullcontext()

    def store(self, table: str, query: str) -> int:
        return self.tables.name(table, self.tables.write(query))

    def side_by_side(self, jobs: Sequence[Job]) -> None:
        for job in jobs:  # each statement has the whole cluster
            job.run()

    def append(self, table: str, query: str) -> None:
        self.tables.name(table, self.tables.named[table] + self.tables.write(query))

    def should_finish_in_memory(self, rounds: int, rows: Callable[[], int]) -> bool:
        limits = self.cluster.limits
        if rounds >= limits.rounds and (size := rows()) > limits.rows:
            raise ShaclcError(
                f"a recursion is not done after {rounds:,} rounds on Spark, and its {size:,} rows are more than the "
                f"{limits.rows:,} that the driver may finish alone; "
                f"raise the Spark property {ROUND_LIMIT} or {MAX_ROWS}"
            )
        return rounds >= limits.rounds

    def batches(self, query: str) -> Iterator[Sequence[tuple[Any, ...]]]:
        yield self.fetch(query)

    def export(self, query: str, path: Path) -> None:
        path.write_text("".join("\t".join(row) + "\n" for row in self.fetch(query)), "utf-8", newline="")

    def put(self, table: str, columns: Sequence[str], rows: Sequence[Sequence[str]], integers: int = 0) -> None:
        self.tables.name(table, self.tables.listed(rows, _schema(columns, integers)))

    def propagate(self, table: str, propagation: Propagation) -> None:
        self.rounds.propagate(table, propagation)

    def store_failing(self, table: str, scope: Table, check: Check) -> int:
        tables, folder = self.tables, self.cluster.new_folder()
        tables.name("tested", tables.named.get(scope.text) or tables.write(f"SELECT * FROM {scope.text} AS scope"))
        tested = tables.named["tested"]
        files = [part for each in tested.folders for part in parts(each)] if tested.size else []
        sizes = successes(self.cluster.each(partial(tasks.keep_failing, check, scope.columns, folder), files))
        tables.drop("tested")
        schema = _schema(scope.columns, integers=isinstance(check, FailingByTag))
        size = tables.name(table, Stored((folder,), schema, sum(sizes)))
        may_repeat = not scope.distinct and size > max(sizes, default=0)
        return self.store(table, f"SELECT DISTINCT * FROM {table}") if may_repeat else size

    def store_applied(self, table: str, scope: Table, operator: Operator, now: str) -> int:
        """Apply the operator on the executors. Rows that it must see together go to one file."""
        tables, folder = self.tables, self.cluster.new_folder()
        rows = f"{'DISTINCT ' * (not scope.distinct)}{', '.join(scope.columns)} FROM {scope.text} AS scope"
        if not isinstance(operator, Filtered | Computed):
            hint = f"REPARTITION({', '.join(operator.keys) or 1})"
            rows = f"/*+ {hint} */ * FROM (SELECT {rows}) AS distinct_rows"
        tables.name("tested", given := tables.write(f"SELECT {rows}"))
        files = parts(given.folders[0]) if given.size else []
        sizes = successes(self.cluster.each(partial(tasks.keep_applied, operator, now, scope.columns, folder), files))
        tables.drop("tested")
        return tables.name(table, Stored((folder,), text_columns(operator.columns(scope.columns)), sum(sizes)))

    def fetch(self, query: str) -> list[tuple[Any, ...]]:
        cluster = self.cluster
        rows = cluster.run(lambda: cluster.session.sql(query).limit(cluster.limits.rows + 1).collect())
        self._admit(len(rows))
        return list(map(tuple, rows))

    def _admit(self, rows: int) -> None:
        if rows > (most := self.cluster.limits.rows):
            raise ShaclcError(
                f"more than {most:,} rows of results or of undecided atoms would have to reach Spark's driver; "
                f"validate fewer targets with --shape or --target, or raise the Spark property {MAX_ROWS}"
            )


def _schema(columns: Sequence[str], integers: int) -> str:
    """Return the schema of a table whose first columns hold integers, and the others text."""
    return ", ".join(f"`{column}` {'INT' if place < integers else 'STRING'}" for place, column in enumerate(columns))
