"""Runs magic rules against sources, in rounds, with one request to each source in a round."""

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence, Set
from functools import partial

from ...compiler.lowering.demand import Demand
from ...compiler.rdf.terms import Term, Triple, is_literal, is_resource
from ...compiler.rules.demand import ANY_NODE, Facts, LookUp, MagicProgram, Step, crossings
from ...compiler.values.identity import spellings_of, value_key
from .protocol import FullScanCheaper, Relabelled, Source, Wanted

# What a round costs beside its look-ups, in look-ups.
_ROUND_COST = 8
# A proof needs the tests at its nodes to be finished, so look-ups that lead into no recursion go on past a limit.
_LEEWAY = 4


def relevant_triples(demand: Demand, sources: Sequence[Source]) -> set[Triple] | None:
    """Return the triples that the demand follows in the union of the sources, or None if they are better read whole."""
    return Cone(demand, sources).whole()


class Walk:
    """Evaluates magic rules breadth first. It can be stopped and taken up again, also from further facts."""

    def __init__(self, program: MagicProgram, by_value: Set[Term], sources: Sequence[Source], facts: Facts) -> None:
        """A backward step along a predicate `by_value` starts from every spelling of a literal's value."""
        self.triples: set[Triple] = set()  # those followed so far
        self.cost = 0  # in look-ups
        self._program, self._by_value, self._sources = program, by_value, sources
        self._ends: dict[Step, dict[Term, list[Term]]] = defaultdict(dict)  # for each look-up made
        self._valued: dict[Step, dict[Term, list[Triple]]] = {}  # whole predicates, by the values of their objects
        self._nodes: dict[str, set[Term]] = defaultdict(set)  # of each magic relation
        self._waiting: list[tuple[LookUp, Set[Term]]] = []  # the oldest first
        self.add(facts)

    def add(self, facts: Facts) -> None:
        """Add nodes to magic relations, and to those that copy them. Their look-ups wait for `run`."""
        copies, look_ups = self._program.copies, self._program.look_ups
        pending = deque(facts.items())
        while pending:
            relation, nodes = pending.popleft()
            if new := nodes - self._nodes[relation]:
                self._nodes[relation] |= new
                if relation in copies:
                    pending += [(head, new) for head in copies[relation]]
                if relation in look_ups:
                    subjects = {node for node in new if is_resource(node) or node == ANY_NODE}
                    self._waiting += [(each, new if each.step.backwards else subjects) for each in look_ups[relation]]

    def run(self, limit: float = math.inf) -> bool:
        """Make look-ups until none is left, or until the cost is at the limit and only deferrable ones are.

        Return True if none is left.
        """
        while self._waiting:
            if wanted := self._wanted(limit):
                self._look_up(wanted)
            if not self._move_on():
                break
        return not self._waiting

    def nodes_in(self, relations: Iterable[str]) -> dict[str, set[Term]]:
        """Return the nodes of those of these magic relations that have any."""
        return {relation: nodes for relation in relations if (nodes := self._nodes.get(relation))}

    def deferred(self) -> Wanted:
        """Return the look-ups at which the walk has stopped."""
        steps: dict[Step, set[Term]] = defaultdict(set)
        for look_up, nodes in self._waiting:
            steps[look_up.step] |= nodes
        return steps

    def _wanted(self, limit: float) -> Wanted:
        """Pick the look-ups of the next round, within the limit, and count them as made."""
        wanted: dict[Step, set[Term]] = {}
        for (step, head, deferrable), nodes in self._waiting:
            known = self._ends[step]
            new = [node for node in nodes if node not in known]
            if deferrable and self.cost + len(new) > limit and ANY_NODE not in nodes:
                own_limit = limit if head in self._program.recursive else limit * _LEEWAY
                new = heapq.nsmallest(math.ceil(own_limit - self.cost), new)
            if new:
                wanted.setdefault(step, set()).update(new)
                known.update((node, []) for node in new)
                self.cost += len(new)
        return wanted

    def _look_up(self, wanted: Wanted) -> None:
        self.cost += _ROUND_COST
        for source in self._sources:
            self._record(source.look_up(wanted), wanted)
        for step, nodes in wanted.items():
            if step.backwards and step.predicate in self._by_value:
                self._follow_values(step, [node for node in nodes if is_literal(node)])

    def _follow_values(self, step: Step, literals: Sequence[Term]) -> None:
        """Take a backward step from the other spellings of the literals.

        A number has too many spellings to look each up, so then the whole predicate is read.
        """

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
        """Pass on the ends of the look-ups that have been made, and return whether there were any."""
        arrivals: dict[str, set[Term]] = defaultdict(set)
        waiting, self._waiting, moved = self._waiting, [], False
        for look_up, nodes in waiting:
            known = self._ends[look_up.step]
            if left := {node for node in nodes if node not in known}:
                self._waiting.append((look_up, left))
            moved |= len(left) < len(nodes)
            if ends := {end for node in nodes for end in known.get(node, ())}:
                arrivals[look_up.head] |= ends
        self.add(arrivals)
        return moved


def walk_of(demand: Demand, sources: Sequence[Source], focus: Iterable[Term] = ()) -> Walk:
    """Return a walk that starts from the demand's targets, with these values of their parameter."""
    return Walk(demand.program, demand.by_value, sources, demand.facts(focus))


class Cone:
    """The cone of influence of the targets: the triples that a demand follows, as far as they have been read."""

    def __init__(self, demand: Demand, sources: Sequence[Source], focus: Iterable[Term] = ()) -> None:
        """`focus` are the values of the targets' parameter, if they have one."""
        self.demand, self.sources = demand, sources
        self._start = partial(walk_of, demand, sources, tuple(focus))
        self.walk = self._start() if demand.bounded else None  # None once a full scan is cheaper

    def extend(self, limit: float) -> bool:
        """Read on until the walk has cost `limit`, and return whether there is then no more to look up."""
        while self.walk:
            try:
                return self.walk.run(limit)
            except Relabelled:
                self.walk = self._start()
            except FullScanCheaper:
                self.walk = None
        return True

    def whole(self) -> set[Triple] | None:
        """Read the rest and return all the triples, or None if the sources are better read whole."""
        self.extend(math.inf)
        return self.walk.triples if self.walk else None
