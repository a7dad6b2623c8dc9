"""Runs a demand backwards, from changed triples to the focus nodes that read them.

The walks go over a graph that has the triples from both before and after the change. A focus node whose look-ups follow
no changed triple there reads the same triples in both graphs, and so has the same results.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence, Set

from ....compiler.lowering.demand import Demand
from ....compiler.rdf.terms import Term, Triple
from ....compiler.rules.demand import ANY_NODE, Facts, crossings
from ....compiler.values.identity import value_key
from .source import Source
from .walk import Walk, walk_of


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
        self._backwards = Walk(demand.program.inverse, demand.by_value, sources, _readers(demand, changed))
        self.nodes = self._reached()  # every focus node whose results may differ is among them

    def cone(self) -> set[Triple]:
        """The triples that the nodes depend on.

        Nodes that depend on the same choice in a recursive shape are decided together, so those are added first.
        """
        demand = self._demand
        forwards = walk_of(demand, self._sources)
        while True:
            forwards.add({demand.parameter: self.nodes})
            forwards.run()
            if not demand.choices:
                return forwards.triples
            self._backwards.add(forwards.nodes_in(demand.choices))
            if self.nodes == (reached := self._reached()):
                return forwards.triples
            self.nodes = reached

    def _reached(self) -> set[Term]:
        demand, program = self._demand, self._demand.program
        self._backwards.run()
        reached = self._backwards.nodes_in({demand.parameter, *program.facts, *program.after_any_predicate})
        nodes = set(reached.pop(demand.parameter, ()))
        for relation, found in reached.items():
            if relation in program.after_any_predicate:
                raise Unbounded("the change is read after a step along any predicate, which cannot be retraced")
            seeds = program.facts[relation]
            if demand.by_value:
                found, seeds = set(map(value_key, found)), set(map(value_key, seeds))
            if ANY_NODE in seeds or not found.isdisjoint(seeds):
                raise Unbounded("the change is read by a part of the shapes that does not start from the focus node")
        return nodes if self._focus is None else nodes & self._focus


def _readers(demand: Demand, triples: Iterable[Triple]) -> Facts:
    """The magic relations and nodes from which a step follows one of the triples."""
    found: dict[str, set[Term]] = defaultdict(set)
    for triple in triples:
        for step, node, _ in crossings(triple):
            for relation in demand.program.starts.get(step, ()):
                found[relation].add(node)
    return found
