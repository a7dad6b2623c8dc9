"""The database that a cluster holds.

A propagation as rounds of Spark SQL. Each round follows the links from the states that the one before found.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from ....compiler.emitters.sql.clauses import SPARK, Table
from ....compiler.emitters.sql.propagation import STAY, Propagation
from ....compiler.rules.inputs import Computed, Failing, Filtered, Operator, OutOfOrder
from ....compiler.support.errors import ShaclcError
from ....compiler.support.graphs import reachable
from ...options import MAX_ROWS, ROUND_LIMIT
from ...support.parallel import Job
from ..sql.database import Graph
from . import tasks
from .cluster import Cluster, successes
from .parquet import parts
from .tables import ParquetTables, Stored, text_columns

_FOLDERS_THAT_PAY = 16  # before the rounds so far are copied into one

# A row of a round is a state that was reached, if `arrived` is 0, and otherwise a count of arrivals at one.
_STATE = "tag, carried, node"
_SPREAD = """\
SELECT explode(coalesce(goals, array(tag))) AS tag, carried, node FROM entered LEFT JOIN round_stays ON origin = tag"""
_FIRST_ROUND = f"""\
WITH entered AS (SELECT * FROM round_seeds)
SELECT DISTINCT {_STATE}, 0L AS arrived FROM ({_SPREAD}) AS found"""
_ARRIVALS = """\
SELECT goal AS tag, carried, target AS node, need
FROM round_last JOIN round_moves ON origin = tag
  JOIN round_links ON round_links.link = round_moves.link AND source = node
WHERE arrived = 0"""
_NEWS = f"""\
SELECT DISTINCT {_STATE}, 0L AS arrived
FROM ({_SPREAD}) AS found
  ANTI JOIN (SELECT * FROM round_all WHERE arrived = 0) AS known USING ({_STATE})"""
_PLAIN_ROUND = f"WITH entered AS ({_ARRIVALS})\n{_NEWS}"
_COUNTING_ROUND = f"""\
WITH arrivals AS (
  SELECT {_STATE}, max(need) AS need, count(*) AS arrived FROM ({_ARRIVALS}) AS steps GROUP BY {_STATE}
), earlier AS (
  SELECT {_STATE}, sum(arrived) AS before FROM round_all WHERE arrived > 0 GROUP BY {_STATE}
), entered AS (
  SELECT {_STATE} FROM arrivals LEFT JOIN earlier USING ({_STATE}) WHERE arrived + coalesce(before, 0) >= need
)
{_NEWS}
UNION ALL
SELECT {_STATE}, arrived FROM arrivals WHERE need > 1"""


class Rounds:
    def __init__(self, cluster: Cluster, tables: ParquetTables) -> None:
        self._cluster, self._tables = cluster, tables
        self.total = 0

    def propagate(self, table: str, propagation: Propagation) -> None:
        tables = self._tables
        tables.name(table, self._states(propagation))
        tables.drop(*(f"round_{part}" for part in ("seeds", "links", "stays", "moves", "last", "all")))

    def _states(self, propagation: Propagation) -> Stored:
        tables = self._tables
        if not tables.name("round_seeds", seeds := tables.write(propagation.first_states())):
            return seeds
        moves = [move for move in propagation.transitions if move[1] != STAY]
        tables.name("round_stays", tables.listed(_stays(propagation), "origin INT, goals ARRAY<INT>"))
        history = last = tables.write(_FIRST_ROUND)
        if moves and tables.name("round_links", links := tables.write(propagation.link_rows())):
            tables.name("round_moves", tables.listed(moves, "origin INT, link INT, goal INT"))
            for _ in range(self._cluster.limits.rounds):
                tables.name("round_all", history)
                tables.name("round_last", last)
                self.total += 1
                last = tables.write(_COUNTING_ROUND if propagation.counts else _PLAIN_ROUND)
                if not last.size:
                    break
                if len(history.folders) >= _FOLDERS_THAT_PAY:
                    history = tables.write("SELECT * FROM round_all")
                history += last
            else:
                return self._on_one_executor(propagation, seeds, links)
        tables.name("round_all", history)
        if propagation.counts:
            return tables.write(f"SELECT {_STATE} FROM round_all WHERE arrived = 0")
        return history

    def _on_one_executor(self, propagation: Propagation, seeds: Stored, links: Stored) -> Stored:
        """A long chain keeps one core busy at best, so a cluster would spend its time on starting rounds."""
        limits, size = self._cluster.limits, seeds.size + links.size
        if size > limits.rows:
            raise ShaclcError(
                f"a recursion is not done after {limits.rounds:,} rounds on Spark, and its {size:,} rows are more than "
                f"the {limits.rows:,} that one executor may finish alone; raise the Spark property {ROUND_LIMIT} or "
                f"{MAX_ROWS}, or use --engine auto, which is quick on long chains"
            )
        folder = self._cluster.new_folder()
        finish = partial(tasks.finish_propagation, propagation, *seeds.folders, *links.folders)
        [reached] = successes(self._cluster.each(finish, [folder]))
        return Stored((folder,), "tag INT, carried STRING, node STRING", reached)


def _stays(propagation: Propagation) -> list[tuple[int, list[int]]]:
    """The tags that a tag leads to at the same node, itself included. Such moves then take no round."""
    goals = defaultdict(list)
    for origin, link, goal in propagation.transitions:
        if link == STAY:
            goals[origin].append(goal)
    return [(tag, list(reachable([tag], goals.__getitem__))) for tag in sorted(goals)]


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
        for key, value in _FOR_SMALL_GRAPHS.items() if graph.is_small else ():
            self.cluster.run(partial(self.cluster.session.conf.set, key, value))

    def limiting_spill(self, graph: Graph) -> AbstractContextManager[object]:
        """The cluster's disks are its own affair."""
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

    def put(self, table: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.tables.name(table, self.tables.listed(rows, text_columns(columns)))

    def propagate(self, table: str, propagation: Propagation) -> None:
        self.rounds.propagate(table, propagation)

    def store_failing(self, table: str, scope: Table, check: Failing | OutOfOrder) -> int:
        tables, folder = self.tables, self.cluster.new_folder()
        tables.name("tested", tables.named.get(scope.text) or tables.write(f"SELECT * FROM {scope.text} AS scope"))
        tested = tables.named["tested"]
        files = [part for each in tested.folders for part in parts(each)] if tested.size else []
        sizes = successes(self.cluster.each(partial(tasks.keep_failing, check, scope.columns, folder), files))
        tables.drop("tested")
        size = tables.name(table, Stored((folder,), text_columns(scope.columns), sum(sizes)))
        may_repeat = not scope.distinct and size > max(sizes, default=0)
        return self.store(table, f"SELECT DISTINCT * FROM {table}") if may_repeat else size

    def store_applied(self, table: str, scope: Table, operator: Operator, now: str) -> int:
        """The rows that the operator must see together go to one file, and each file to a DuckDB of its own."""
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
