"""Runs a propagation in DuckDB: as one recursive query, or on a worklist if that takes too many rounds.

The worklist moves one state at a time, for the long thin chains on which a round of SQL moves a single node. DuckDB
numbers the nodes, so Python sees only arrays of integers. The evaluator in memory could do the same work, but on rows
of text, in several times the time and the memory.
"""

from __future__ import annotations

import sys
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, TypeAlias

from ....compiler.emitters.sql.propagation import STAY, Link, Propagation, recursive_query
from .session import Session

# A round of a recursive query costs some 50 microseconds however little it moves, and a step of a worklist one.
MAX_RECURSIVE_ROUNDS = 2000
# A worklist cannot spill to disk, so it must fit in a share of the memory.
_WORKLIST_BYTES_PER_ROW = 250
_BLOCK_STATES = 1 << 16
_INVERTED = bytes(reversed(range(256)))
_ARRAY_PLACES_PER_ENTRY = 25  # an entry of a dictionary takes as much memory as these

_ByNode: TypeAlias = "array[int] | dict[int, int]"
_State: TypeAlias = tuple[int, int]  # a tag and a node


class _Pairs(NamedTuple):
    """A link's pairs, as a linked list of places for each source. Place 0 ends a list."""

    firsts: _ByNode
    nexts: array[int]
    targets: array[int]


class _Move(NamedTuple):
    """A transition to the tag `goal`, along pairs of nodes or at the same node."""

    goal: int
    pairs: _Pairs | None  # None to stay at the node
    missing: _ByNode | None  # if it counts: the arrivals that each node still waits for


def propagate(database: Session, table: str, propagation: Propagation, expect_long: bool) -> bool:
    """Store the states that are reached as `table`, and return true if the recursion was treated as a long one.

    With `expect_long`, the first attempt as a recursive query of limited length is skipped.
    """
    rows = database.store("cycle_seeds", propagation.seeds)
    if not rows and not any(link.candidates for link in propagation.links):
        database.store(table, "FROM cycle_seeds")
        return False
    propagation = replace(propagation, seeds="FROM cycle_seeds")
    is_long = expect_long or not _recurse_briefly(database, table, propagation)
    if is_long:
        tables = {f"cycle_link{number}": link for number, link in enumerate(propagation.links)}
        rows += sum(database.store(name, link.pairs) for name, link in tables.items())
        links = tuple(replace(link, pairs=f"FROM {name}") for name, link in tables.items())
        propagation = replace(propagation, links=links)
        if MAX_RECURSIVE_ROUNDS < rows <= database.memory // _WORKLIST_BYTES_PER_ROW:
            _propagate_on_worklist(database, table, propagation)
        else:
            database.store_optimized(table, recursive_query(propagation))
        for name in tables:
            database.fetch(f"DROP TABLE {name}")
    database.fetch("DROP TABLE cycle_seeds")
    return is_long


def _recurse_briefly(database: Session, table: str, propagation: Propagation) -> bool:
    """Try the recursive query, and return true if it was done within `MAX_RECURSIVE_ROUNDS`.

    It always runs optimized, as a poor plan would be paid for in every round.
    """
    database.fetch("CREATE OR REPLACE SEQUENCE rounds")
    go_on = f"(SELECT nextval('rounds')) <= {MAX_RECURSIVE_ROUNDS}"
    database.store_optimized(table, recursive_query(propagation, go_on))
    return bool(database.fetch("SELECT nextval('rounds')")[0][0] <= MAX_RECURSIVE_ROUNDS + 1)


def _propagate_on_worklist(database: Session, table: str, propagation: Propagation) -> None:
    """Keep the states that are reached as `table`. The seeds and each link's pairs are read more than once."""
    seeds = f"({propagation.seeds})"
    # A source that is neither a seed nor a target is never reached, but a target may wait for it.
    named = [f"SELECT node FROM {seeds}"]
    for link in propagation.links:
        named.append(f"SELECT target FROM ({link.pairs})")
        named += [f"SELECT source FROM ({link.pairs})"] if link.all_but else []
        named += [link.candidates] if link.candidates else []
    nodes = database.store("cycle_nodes", _numbered("node", " UNION ALL ".join(named)))
    database.store("cycle_carried", _numbered("carried", f"SELECT carried FROM {seeds} UNION ALL SELECT ''"))
    moves, at_once = _moves(database, propagation, nodes)
    # What counts carries nothing, which has the number 0.
    starts: dict[int, list[_State]] = defaultdict(list, {0: at_once})
    for (tag,) in database.fetch(f"SELECT DISTINCT tag FROM {seeds}"):
        joined = f"{seeds} JOIN cycle_nodes AS s USING (node) JOIN cycle_carried AS c USING (carried)"
        for carried, node in zip(*_columns(database, f"SELECT c.n, s.n FROM {joined} WHERE tag = {tag}"), strict=True):
            starts[carried].append((tag, node))
    path = database.folder / "reached"
    with path.open("w", newline="") as file:
        for carried, states in starts.items():
            for tag, reached in _reach(states, moves).items():
                file.writelines(_lines(reached, f",{tag},{carried}\n"))
    columns = "columns = {'n': 'INT', 'tag': 'INT', 'c': 'INT'}, header = false, auto_detect = false"
    database.store(
        table,
        f"SELECT tag, carried, node FROM read_csv({database.dialect.text(str(path))}, {columns}) "
        "LEFT JOIN cycle_nodes USING (n) LEFT JOIN cycle_carried ON c = cycle_carried.n",
    )
    path.unlink()
    database.fetch("DROP TABLE cycle_nodes; DROP TABLE cycle_carried")


def _numbered(column: str, query: str) -> str:
    """Return a query that numbers the distinct values of a column. The empty text gets 0."""
    number = f"CASE WHEN {column} = '' THEN 0 ELSE row_number() OVER () END"
    return f"SELECT {column}, ({number})::INT AS n FROM (SELECT DISTINCT * FROM ({query}))"


def _moves(database: Session, propagation: Propagation, nodes: int) -> tuple[Mapping[int, list[_Move]], list[_State]]:
    """Return the moves from each tag, and the states that need no arrival.

    A count leads straight to its rule's relation.
    """
    links = dict(enumerate(propagation.links, 1))
    pairs = {number: _pairs(database, link, nodes) for number, link in links.items()}
    after = {origin: goal for origin, number, goal in propagation.transitions if number == STAY}
    moves: dict[int, list[_Move]] = defaultdict(list)
    counters: dict[int, _Move] = {}
    at_once: list[_State] = []
    for origin, number, goal in propagation.transitions:
        if number == STAY or (link := links[number]).number is None:
            moves[origin].append(_Move(goal, pairs.get(number), None))
            continue
        if goal not in counters:
            missing = _needs(link.number, link.all_but, pairs[number].targets, nodes)
            counters[goal] = _Move(after[goal], pairs[number], missing)
            if link.candidates:
                numbered = f"SELECT n, 0 FROM ({link.candidates}) LEFT JOIN cycle_nodes USING (node)"
                candidates, _ = _columns(database, numbered)
                at_once += ((after[goal], node) for node in candidates if missing[node] <= 0)
        moves[origin].append(counters[goal])
    return moves, at_once


def _pairs(database: Session, link: Link, nodes: int) -> _Pairs:
    """Fetch a link's pairs as numbers of nodes."""
    # For an inner join DuckDB would also build filters, which rule nothing out here.
    ends = f"({link.pairs}) LEFT JOIN cycle_nodes AS s ON s.node = source LEFT JOIN cycle_nodes AS t ON t.node = target"
    sources, targets = _columns(database, f"SELECT s.n, t.n FROM {ends}", link.needs_distinct)
    firsts, nexts = _filled(0, nodes, len(sources)), array("i", [0])
    for place, source in enumerate(sources, 1):
        nexts.append(firsts[source])
        firsts[source] = place
    targets.insert(0, 0)
    return _Pairs(firsts, nexts, targets)


def _needs(number: int, all_but: bool, targets: array[int], nodes: int) -> _ByNode:
    """Return how many arrivals each node waits for: `number`, or with `all_but`, all its pairs less `number`."""
    number = min(number, 2**30)  # no node has more pairs, and an array holds 32 bits
    needs = _filled(-number if all_but else number, nodes, len(targets))
    for target in islice(targets, 1, None) if all_but else ():
        needs[target] += 1
    return needs


def _filled(value: int, nodes: int, entries: int) -> _ByNode:
    """Return a map that gives every node the value: an array or a dict, whichever is smaller for so many entries."""
    is_dense = entries * _ARRAY_PLACES_PER_ENTRY > nodes
    return array("i", [value]) * (nodes + 1) if is_dense else defaultdict(lambda: value)


def _columns(database: Session, query: str, distinct: bool = False) -> tuple[array[int], array[int]]:
    """Fetch the two columns of a query for natural numbers, leaving out the rows with a NULL.

    As hexadecimal text they need no object for each. With its bits inverted, every row has the same length.
    """
    packed = f"SELECT {'DISTINCT ' if distinct else ''}(a::BIGINT << 32) + b AS pair FROM ({query}) AS t(a, b)"
    numbers = array("i")
    for (block,) in database.fetch(f"SELECT string_agg(hex(~pair), '') FROM ({packed}) GROUP BY pair >> 48"):
        numbers.frombytes(bytes.fromhex(block or "").translate(_INVERTED))
    if sys.byteorder == "little":
        numbers.byteswap()
    return numbers[::2], numbers[1::2]


def _reach(seeds: Iterable[_State], moves: Mapping[int, list[_Move]]) -> Mapping[int, set[int]]:
    """Return, for each tag, the nodes that the seeds lead to."""
    reached: dict[int, set[int]] = defaultdict(set)
    pending = list(set(seeds))
    for tag, node in pending:
        reached[tag].add(node)
    while pending:
        tag, node = pending.pop()
        for goal, pairs, missing in moves[tag]:
            known = reached[goal]
            if pairs is None:
                if node not in known:
                    known.add(node)
                    pending.append((goal, node))
                continue
            firsts, nexts, targets = pairs
            place = firsts[node]
            while place:
                target, place = targets[place], nexts[place]
                if missing is not None:
                    missing[target] = left = missing[target] - 1
                    if left > 0:
                        continue
                if target not in known:
                    known.add(target)
                    pending.append((goal, target))
    return reached


def _lines(numbers: Iterable[int], ending: str) -> Iterator[str]:
    texts = map(str, numbers)
    while block := ending.join(islice(texts, _BLOCK_STATES)):
        yield block + ending
