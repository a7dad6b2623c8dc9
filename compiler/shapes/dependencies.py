"""The shape dependency graph."""

from collections import defaultdict
from collections.abc import Iterator

from ..rdf.terms import Term
from ..support.graphs import cycles, odd_cycle
from .expressions import references
from .schema import Schema


class Dependencies:
    def __init__(self, schema: Schema) -> None:
        self.edges: dict[Term, list[tuple[Term, int]]] = {rule.head: [] for rule in schema.rules}  # with negations
        self._users: dict[Term, list[Term]] = defaultdict(list)
        for rule in schema.rules:
            for name, negations in references(rule.body):
                self.edges[rule.head].append((name, negations))
                self._users[name].append(rule.head)

    def used_by(self, shape: Term) -> list[Term]:
        return [name for name, _ in self.edges[shape]]

    def users_of(self, shape: Term) -> list[Term]:
        return self._users.get(shape, [])

    def cyclic_components(self) -> Iterator[list[Term]]:
        return cycles(self.edges, self.used_by)

    def odd_cycles(self) -> Iterator[list[Term]]:
        """One cycle with an odd number of negations from each component that has any."""
        for component in self.cyclic_components():
            if cycle := odd_cycle(component, self.edges.__getitem__):
                yield cycle
