"""Finds reachable nodes, components and cycles in directed graphs.

The algorithms are iterative, as shapes form long chains, and written here because importing a graph library would take
longer than a small validation does.
"""

from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def reachable(starts: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> dict[Node, None]:
    """Return the starts and all nodes that they lead to, as a set that keeps breadth-first order."""
    seen = dict.fromkeys(starts)
    queue = deque(seen)
    while queue:
        for successor in successors(queue.popleft()):
            if successor not in seen:
                seen[successor] = None
                queue.append(successor)
    return seen


def components(starts: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> Iterator[list[Node]]:
    """Yield the strongly connected components that the starts lead to, each after those that it leads to.

    Successors are drawn one at a time, and the components below one are given out before the next is drawn.
    """
    position: dict[Node, int] = {}  # on the stack, or -1 once its component is out
    stack: list[Node] = []
    boundaries: list[int] = []
    callers: list[tuple[Node, Iterator[Node]]] = []
    for node in starts:
        if node in position:
            continue
        position[node] = 0
        boundaries.append(0)
        stack.append(node)
        rest = iter(successors(node))
        while True:
            for successor in rest:
                if successor not in position:
                    callers.append((node, rest))
                    position[successor] = len(stack)
                    boundaries.append(len(stack))
                    stack.append(successor)
                    node, rest = successor, iter(successors(successor))
                    break
                while 0 <= position[successor] < boundaries[-1]:
                    boundaries.pop()
            else:
                if boundaries[-1] == position[node]:
                    first = boundaries.pop()
                    component = stack[first:]
                    del stack[first:]
                    for member in component:
                        position[member] = -1
                    yield component
                if not callers:
                    break
                node, rest = callers.pop()


def is_cyclic(component: list[Node], successors: Callable[[Node], Iterable[Node]]) -> bool:
    """Return whether a strongly connected component has a cycle: several nodes, or one with an edge to itself."""
    return len(component) > 1 or component[0] in successors(component[0])


def cycles(starts: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> Iterator[list[Node]]:
    """Yield the strongly connected components that hold a cycle."""
    return (component for component in components(starts, successors) if is_cyclic(component, successors))


def shortest_walk(start: Node, end: Node, successors: Callable[[Node], Iterable[Node]]) -> list[Node] | None:
    """Return the nodes on a shortest walk of at least one edge, both ends included, or None if there is none."""
    parents: dict[Node, Node] = {}
    queue = deque([start])
    while queue and end not in parents:
        node = queue.popleft()
        for successor in successors(node):
            if successor not in parents:
                parents[successor] = node
                queue.append(successor)
    if end not in parents:
        return None
    walk = [end, parents[end]]
    while walk[-1] != start:
        walk.append(parents[walk[-1]])
    return walk[::-1]


def odd_cycle(component: Collection[Node], edges: Callable[[Node], Iterable[tuple[Node, int]]]) -> list[Node] | None:
    """Return a simple cycle of odd weight in a strongly connected component, or None if it has none."""
    members = set(component)

    def signed(state: tuple[Node, int]) -> Iterator[tuple[Node, int]]:
        node, parity = state
        return ((successor, (parity + weight) % 2) for successor, weight in edges(node) if successor in members)

    start = next(iter(component))
    walk = shortest_walk((start, 0), (start, 1), signed)
    # A shortest walk repeats no state, so the first node that it repeats closes an odd cycle.
    first_seen: dict[Node, int] = {}
    for index, (node, _) in enumerate(walk or ()):
        if node in first_seen:
            return list(first_seen)[first_seen[node] :]
        first_seen[node] = index
    return None
