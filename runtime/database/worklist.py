"""Runs a propagation one state at a time, for the long thin chains on which a round of SQL moves a single node."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TypeAlias

from ...compiler.emitters.sql.recursion import STAY

State: TypeAlias = tuple[int, str, str]  # tag, carried, node


def propagate(
    seeds: Iterable[State], links: Iterable[tuple[int, str, str, int]], transitions: Iterable[tuple[int, int, int]]
) -> set[State]:
    """The states that are reached. The arguments are the rows of a `Propagation`."""
    ends: dict[int, dict[str, list[tuple[str, int]]]] = defaultdict(lambda: defaultdict(list))
    for link, source, target, need in links:
        ends[link][source].append((target, need))
    moves: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for tag, link, goal in transitions:
        moves[tag].append((link, goal))
    reached = set(seeds)
    pending = list(reached)
    arrivals: Counter[State] = Counter()
    while pending:
        tag, carried, node = pending.pop()
        for link, goal in moves[tag]:
            for target, need in ((node, 0),) if link == STAY else ends[link].get(node, ()):
                state = goal, carried, target
                if need > 1:
                    arrivals[state] += 1
                    if arrivals[state] < need:
                        continue
                if state not in reached:
                    reached.add(state)
                    pending.append(state)
    return reached
