"""Runs a propagation one state at a time, for the long thin chains on which a round of SQL moves a single node.

DuckDB numbers the nodes and sorts the links, so Python sees only arrays of integers.
"""

from __future__ import annotations

import json
from array import array
from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby, islice
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

from ...compiler.emitters.sql.recursion import STAY

if TYPE_CHECKING:
    from .duckdb import DuckDBDatabase

_BLOCK_BYTES, _BLOCK_STATES = 1 << 20, 1 << 16
_TO_COMMAS = bytes.maketrans(b"\t\n", b",,")


class _Links(NamedTuple):
    """The links from node n stand at the places from starts[n] up to starts[n + 1] of the other arrays."""

    starts: array[int]
    kinds: array[int]
    targets: array[int]
    needs: array[int]


def propagate(
    database: DuckDBDatabase, table: str, seeds: str, links: str, transitions: Iterable[tuple[int, int, int]]
) -> None:
    """Keep the states that are reached as `table`. `seeds` and `links` are tables with the rows of a `Propagation`."""
    named = f"SELECT source AS node FROM {links} UNION SELECT target FROM {links} UNION SELECT node FROM {seeds}"
    nodes = database.store("cycle_nodes", f"SELECT node, row_number() OVER () - 1 AS n FROM ({named})")
    carried = f"SELECT carried, row_number() OVER () AS c FROM (SELECT DISTINCT carried FROM {seeds})"
    database.store("cycle_carried", carried)
    moves: dict[int, dict[int, list[int]]] = {}
    for tag, link, goal in transitions:
        moves.setdefault(tag, {}).setdefault(link, []).append(goal)
    numbered = _numbered_links(database, links, nodes)
    seed_states = f"FROM {seeds} JOIN cycle_nodes USING (node) JOIN cycle_carried USING (carried)"
    starts = _columns(database, f"SELECT c, tag::BIGINT * {nodes} + n {seed_states} ORDER BY c", 2)
    path = database.folder / "reached"
    with path.open("w", newline="") as file:
        for number, group in groupby(zip(*starts, strict=True), itemgetter(0)):
            reached = _reach(map(itemgetter(1), group), numbered, moves, nodes)
            while block := f",{number}\n".join(map(str, islice(reached, _BLOCK_STATES))):
                file.write(f"{block},{number}\n")
    columns = "columns = {'state': 'BIGINT', 'c': 'BIGINT'}, header = false, auto_detect = false"
    database.store(
        table,
        f"SELECT (state // {nodes})::INT AS tag, carried, node FROM read_csv({database.dialect.text(str(path))}, "
        f"{columns}) JOIN cycle_nodes ON n = state % {nodes} JOIN cycle_carried USING (c)",
    )
    path.unlink()
    database.fetch("DROP TABLE cycle_nodes; DROP TABLE cycle_carried")


def _numbered_links(database: DuckDBDatabase, links: str, nodes: int) -> _Links:
    ends = f"FROM {links} JOIN cycle_nodes AS s ON s.node = source JOIN cycle_nodes AS t ON t.node = target"
    sources, *others = _columns(database, f"SELECT s.n, link, t.n, greatest(need, 0) {ends} ORDER BY s.n", 4)
    degrees = [0] * nodes
    for source in sources:
        degrees[source] += 1
    return _Links(array("q", accumulate(degrees, initial=0)), *others)


def _columns(database: DuckDBDatabase, query: str, width: int) -> list[array[int]]:
    """The columns of a query that gives integers. Through a file, they come several times as fast as rows do."""
    path, numbers = database.folder / "numbers", array("q")
    database.export(query, path)
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES) + file.readline():
            numbers.fromlist(json.loads(b"[%b]" % block[:-1].translate(_TO_COMMAS)))  # the quickest parser of numbers
    path.unlink()
    return [numbers[place::width] for place in range(width)]


def _reach(seeds: Iterable[int], links: _Links, moves: dict[int, dict[int, list[int]]], nodes: int) -> Iterator[int]:
    """The states that the seeds lead to. A state is its tag times the number of nodes, plus its node."""
    starts, kinds, targets, needs = links
    reached = set(seeds)
    pending = list(reached)
    arrivals: dict[int, int] = {}
    while pending:
        tag, node = divmod(pending.pop(), nodes)
        if not (goals := moves.get(tag)):
            continue
        for goal in goals.get(STAY, ()):
            if (state := goal * nodes + node) not in reached:
                reached.add(state)
                pending.append(state)
        for place in range(starts[node], starts[node + 1]):
            for goal in goals.get(kinds[place], ()):
                if (state := goal * nodes + targets[place]) in reached:
                    continue
                if needs[place] > 1 and (arrived := arrivals.pop(state, 0) + 1) < needs[place]:
                    arrivals[state] = arrived
                else:
                    reached.add(state)
                    pending.append(state)
    return iter(reached)
