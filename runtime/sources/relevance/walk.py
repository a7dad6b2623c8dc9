"""Runs an automaton against sources, in rounds, with one request to each source in a round."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set

from ....compiler.rdf.terms import Term, Triple, is_literal, is_resource
from ....compiler.values.identity import spellings_of, value_key
from .automaton import Automaton, Move, Pairs, StateId
from .demand import Demand
from .source import ANY_NODE, FullScanCheaper, Relabelled, Source, Step, Wanted

# What a round costs beside its look-ups, in look-ups.
_ROUND_COST = 8
# A proof needs the tests at its nodes to be finished, so moves that lead into no recursion go on past a limit.
_LEEWAY = 4


def relevant_triples(demand: Demand, sources: Sequence[Source]) -> set[Triple] | None:
    """The triples that the demand follows in the union of the sources, or None if they are better read whole."""
    return Cone(demand, sources).whole()


class Walk:
    """Breadth first. It can be stopped and taken up again, also from further seeds."""

    def __init__(self, automaton: Automaton, sources: Sequence[Source], seeds: Pairs) -> None:
        self.triples: set[Triple] = set()  # those followed so far
        self.cost = 0  # in look-ups
        self._automaton = automaton
        self._sources = sources
        self._ends: dict[Step, dict[Term, list[Term]]] = defaultdict(dict)  # for each look-up made
        self._valued: dict[Step, dict[Term, list[Triple]]] = {}  # whole predicates, by the values of their objects
        self._seen: dict[StateId, set[Term]] = defaultdict(set)
        self._waiting: list[tuple[Move, Set[Term]]] = []  # the oldest first
        self.add(seeds)

    def add(self, arrivals: Pairs) -> None:
        for state, nodes in arrivals.items():
            if new := nodes - self._seen[state]:
                self._seen[state] |= new
                subjects = {node for node in new if is_resource(node) or node == ANY_NODE}
                for move in self._automaton.moves(state):
                    self._waiting.append((move, new if move.step.backwards else subjects))

    def run(self, limit: float = math.inf) -> bool:
        """Go on to the end, or until the cost is at the limit and only deferrable moves are left. True at the end."""
        while self._waiting:
            if wanted := self._wanted(limit):
                self._look_up(wanted)
            if not self._move_on():
                break
        return not self._waiting

    def nodes_in(self, states: Set[StateId]) -> dict[StateId, set[Term]]:
        """The nodes that have come to each of these states."""
        found: dict[StateId, set[Term]] = defaultdict(set)
        for start, nodes in self._seen.items():
            for state in self._automaton.closure(start) & states if nodes else ():
                found[state] |= nodes
        return found

    def deferred(self) -> Wanted:
        """The look-ups at which the walk has stopped."""
        steps: dict[Step, set[Term]] = defaultdict(set)
        for move, nodes in self._waiting:
            steps[move.step] |= nodes
        return steps

    def _wanted(self, limit: float) -> Wanted:
        wanted: dict[Step, set[Term]] = {}
        for move, nodes in self._waiting:
            known = self._ends[move.step]
            new = [node for node in nodes if node not in known]
            if move.deferrable and self.cost + len(new) > limit and ANY_NODE not in nodes:
                own_limit = limit * _LEEWAY if self._automaton.recursive.isdisjoint(move.ends) else limit
                new = heapq.nsmallest(math.ceil(own_limit - self.cost), new)
            if new:
                wanted.setdefault(move.step, set()).update(new)
                known.update((node, []) for node in new)
                self.cost += len(new)
        return wanted

    def _look_up(self, wanted: Wanted) -> None:
        self.cost += _ROUND_COST
        for source in self._sources:
            self._record(source.look_up(wanted), wanted)
        for step, nodes in wanted.items():
            if step.backwards and step.predicate in self._automaton.by_value:
                self._follow_values(step, [node for node in nodes if is_literal(node)])

    def _follow_values(self, step: Step, literals: Sequence[Term]) -> None:
        """Take a backward step from the other spellings of the literals. A number has too many to look each up."""

        def by_value(objects: Set[Term]) -> dict[Term, list[Triple]]:
            found = defaultdict(list)
            for triple in (each for source in self._sources if objects for each in source.look_up({step: objects})):
                if triple[1] == step.predicate and is_literal(triple[2]):
                    found[value_key(triple[2])].append(triple)
            return found

        spellings = list(map(spellings_of, literals))
        if None in spellings and step not in self._valued:
            self._valued[step] = by_value({ANY_NODE})
        triples = self._valued.get(step) or by_value({term for each in spellings for term in each or ()})
        for node in literals:
            for triple in triples.get(value_key(node), ()):
                self._ends[step][node].append(triple[0])
                self.triples.add(triple)

    def _record(self, triples: Iterable[Triple], wanted: Wanted) -> None:
        for triple in triples:
            for step, start, end in crossings(triple):
                if nodes := wanted.get(step):
                    for node in start, ANY_NODE:
                        if node in nodes:
                            self._ends[step][node].append(end)
                            self.triples.add(triple)

    def _move_on(self) -> bool:
        """Make the moves whose look-ups are done. False if there is none."""
        arrivals: dict[StateId, set[Term]] = defaultdict(set)
        waiting, self._waiting, moved = self._waiting, [], False
        for move, nodes in waiting:
            known = self._ends[move.step]
            if left := {node for node in nodes if node not in known}:
                self._waiting.append((move, left))
            moved |= len(left) < len(nodes)
            if ends := {end for node in nodes for end in known.get(node, ())}:
                for state in move.ends:
                    arrivals[state] |= ends
        self.add(arrivals)
        return moved


class Cone:
    """The cone of influence of the targets: the triples that a demand follows, as far as they have been read."""

    def __init__(self, demand: Demand, sources: Sequence[Source], focus: Iterable[Term] = ()) -> None:
        """`focus` are the values of the targets' parameter, if they have one."""
        self.demand, self.sources = demand, sources
        self._seeds = demand.seeds_with(focus)
        self.walk = Walk(demand, sources, self._seeds) if demand.bounded else None  # None once a full scan is cheaper

    def extend(self, limit: float) -> bool:
        """Read on until the walk has cost so much. True if there is then no more to look up."""
        while self.walk:
            try:
                return self.walk.run(limit)
            except Relabelled:
                self.walk = Walk(self.demand, self.sources, self._seeds)
            except FullScanCheaper:
                self.walk = None
        return True

    def whole(self) -> set[Triple] | None:
        """None if the sources are better read whole."""
        self.extend(math.inf)
        return self.walk.triples if self.walk else None


def crossings(triple: Triple) -> Iterator[tuple[Step, Term, Term]]:
    """Each step that can follow the triple, with its start and its end."""
    subject, predicate, value = triple
    yield Step(predicate), subject, value
    yield Step(predicate, True), value, subject
    yield Step(None), subject, value
