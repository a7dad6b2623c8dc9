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
    """Which shapes and helpers mention which."""

    def __init__(self, schema: Schema) -> None:
        self.edges: dict[Term, list[tuple[Term, int]]] = {}  # with the number of negations
        for rule in schema.rules:
            if rule.head in self.edges:
                self.edges[rule.head] += references(rule.body)
            else:
                self.edges[rule.head] = references(rule.body)

    def used_by(self, shape: Term) -> Iterator[Term]:
        """What the shape's rules mention."""
        return map(_NAME, self.edges[shape])

    def users_of(self, shape: Term) -> list[Term]:
        """The heads of the rules that mention the shape."""
        return self._users.get(shape, [])

    @cached_property
    def _users(self) -> dict[Term, list[Term]]:
        users: dict[Term, list[Term]] = defaultdict(list)
        for head, edges in self.edges.items():
            for name, _ in edges:
                users[name].append(head)
        return users

    def cyclic_components(self) -> Iterator[list[Term]]:
        """The strongly connected components that hold a cycle."""
        return cycles(self.edges, self.used_by)

    def odd_cycles(self) -> Iterator[list[Term]]:
        """One cycle with an odd number of negations from each component that has any."""
        for component in self.cyclic_components():
            if cycle := odd_cycle(component, self.edges.__getitem__):
                yield cycle
