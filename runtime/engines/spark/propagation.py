"""Runs a propagation as rounds of Spark SQL. Each round follows the links from the states that the last one found."""

from collections import defaultdict
from functools import partial

from ....compiler.emitters.sql.propagation import STAY, Propagation
from ....compiler.support.errors import ShaclcError
from ....compiler.support.graphs import reachable
from ...options import MAX_ROWS, ROUND_LIMIT
from . import tasks
from .cluster import Cluster, successes
from .tables import ParquetTables, Stored

_MOST_FOLDERS = 16  # before the rounds so far are copied into one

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
    """Runs the propagations of one validation, and counts their rounds in `total`."""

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
                if len(history.folders) >= _MOST_FOLDERS:
                    history = tables.write("SELECT * FROM round_all")
                history += last
            else:
                return self._on_one_executor(propagation, seeds, links)
        tables.name("round_all", history)
        if propagation.counts:
            return tables.write(f"SELECT {_STATE} FROM round_all WHERE arrived = 0")
        return history

    def _on_one_executor(self, propagation: Propagation, seeds: Stored, links: Stored) -> Stored:
        """Run the whole propagation on a single executor.

        A long chain keeps one core busy at best, so a cluster would spend its time on starting rounds.
        """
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
    """Return the tags that each tag leads to at the same node, itself included. Such moves then take no round."""
    goals = defaultdict(list)
    for origin, link, goal in propagation.transitions:
        if link == STAY:
            goals[origin].append(goal)
    return [(tag, list(reachable([tag], goals.__getitem__))) for tag in sorted(goals)]
