"""Runs a demand backwards, from changed triples to the focus nodes that read them.

The walks go over a graph that has the triples from both before and after the change. A focus node whose look-ups follow
no changed triple there reads the same triples in both graphs, and so has the same results.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence, Set

from ....compiler.rdf.terms import Term, Triple
from ....compiler.values.identity import value_key
from .automaton import Pairs, StateId
from .demand import Demand
from .source import ANY_NODE, Source
from .walk import Walk, crossings


class Unbounded(Exception):
    """Any target may be affected. The message says why."""


class Impact:
    """For a demand whose targets have a parameter. May raise Unbounded, and whatever a source's look-ups do."""

    def __init__(
        self, demand: Demand, sources: Sequence[Source], changed: Iterable[Triple], focus: Set[Term] | None
    ) -> None:
        """Only the nodes in `focus` can be targets, unless that is None."""
        if not demand.bounded:
            raise Unbounded("the shapes may read any part of the graph")
        self._demand, self._sources, self._focus = demand, sources, focus
        self._backwards = Walk(demand.reverse, sources, _readers(demand, changed))
        self.nodes = self._reached()  # every focus node whose results may differ is among them

    def cone(self, shared: Iterable[Term]) -> set[Triple]:
        """The triples that the nodes depend on.

        Nodes that depend on the same atom of a `shared` shape are decided together, so those are added first.
        """
        demand = self._demand
        states = {demand.magic_states[shape] for shape in shared}
        forwards = Walk(demand, self._sources, demand.seeds)
        while True:
            forwards.add({demand.entry: self.nodes})
            forwards.run()
            if not states:
                return forwards.triples
            self._backwards.add(forwards.nodes_in(states))
            if self.nodes == (reached := self._reached()):
                return forwards.triples
            self.nodes = reached

    def _reached(self) -> set[Term]:
        demand = self._demand
        self._backwards.run()
        reached = self._backwards.nodes_in({demand.entry, *demand.seeds, *demand.wildcard_ends})
        nodes = reached.pop(demand.entry, set())
        for state, found in reached.items():
            if state in demand.wildcard_ends:
                raise Unbounded("the change is read after a step along any predicate, which cannot be retraced")
            seeds = demand.seeds[state]
            if demand.by_value:
                found, seeds = set(map(value_key, found)), set(map(value_key, seeds))
            if ANY_NODE in seeds or not found.isdisjoint(seeds):
                raise Unbounded("the change is read by a part of the shapes that does not start from the focus node")
        return nodes if self._focus is None else nodes & self._focus


def _readers(demand: Demand, triples: Iterable[Triple]) -> Pairs:
    """The states and nodes from which a step follows one of the triples."""
    found: dict[StateId, set[Term]] = defaultdict(set)
    for triple in triples:
        for step, node, _ in crossings(triple):
            for state in demand.starts.get(step, ()):
                found[state].add(node)
    return found
