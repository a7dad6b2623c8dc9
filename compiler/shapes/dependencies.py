"""The shape dependency graph."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from operator import itemgetter

from ..rdf.terms import Term
from ..support.graphs import cycles, odd_cycle
from .expressions import references
from .schema import Schema

_NAME = itemgetter(0)


class Dependencies:
    """The graph of which shapes and helpers mention which, with the number of negations on each edge."""

    def __init__(self, schema: Schema) -> None:
        self.edges: dict[Term, list[tuple[Term, int]]] = {}  # with the number of negations
        for rule in schema.rules:
            if rule.head in self.edges:
                self.edges[rule.head] += references(rule.body)
            else:
                self.edges[rule.head] = references(rule.body)

    def used_by(self, shape: Term) -> Iterator[Term]:
        """Return the shapes and helpers that the shape's rules mention."""
        return map(_NAME, self.edges[shape])

    def users_of(self, shape: Term) -> list[Term]:
        """Return the heads of the rules that mention the shape."""
        return self._users.get(shape, [])

    @cached_property
    def _users(self) -> dict[Term, list[Term]]:
        users: dict[Term, list[Term]] = defaultdict(list)
        for head, edges in self.edges.items():
            for name, _ in edges:
                users[name].append(head)
        return users

    def cyclic_components(self) -> Iterator[list[Term]]:
        """Yield the strongly connected components that hold a cycle."""
        return cycles(self.edges, self.used_by)

    def odd_cycles(self) -> Iterator[list[Term]]:
        """Yield one cycle with an odd number of negations from each component that has any."""
        for component in self.cyclic_components():
            if cycle := odd_cycle(component, self.edges.__getitem__):
                yield cycle
