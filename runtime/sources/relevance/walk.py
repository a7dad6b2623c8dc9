"""Runs a demand against sources, in rounds, with one request to each source in a round."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ....compiler.rdf.terms import Term, Triple, is_literal
from .demand import Demand, StateId
from .source import ANY_NODE, FullScanCheaper, Relabelled, Source, Step, Wanted


def relevant_triples(demand: Demand, sources: Sequence[Source]) -> set[Triple] | None:
    """The triples that the demand follows in the union of the sources, or None if they are better read whole."""
    while demand.bounded:
        try:
            return _Walk(demand, sources).run()
        except Relabelled:
            continue
        except FullScanCheaper:
            break
    return None


class _Walk:
    def __init__(self, demand: Demand, sources: Sequence[Source]) -> None:
        self._demand = demand
        self._sources = sources
        self._triples: set[Triple] = set()
        self._ends: dict[Step, dict[Term, list[Term]]] = defaultdict(dict)  # for each look-up made
        self._seen: dict[StateId, set[Term]] = defaultdict(set)

    def run(self) -> set[Triple]:
        frontier = self._unseen(self._demand.seeds)
        while frontier:
            if wanted := self._wanted(frontier):
                for source in self._sources:
                    self._record(source.look_up(wanted), wanted)
            frontier = self._unseen(self._arrivals(frontier))
        return self._triples

    def _unseen(self, arrivals: dict[StateId, set[Term]]) -> dict[StateId, set[Term]]:
        fresh = {state: new for state, nodes in arrivals.items() if (new := nodes - self._seen[state])}
        for state, nodes in fresh.items():
            self._seen[state] |= nodes
        return fresh

    def _wanted(self, frontier: dict[StateId, set[Term]]) -> Wanted:
        wanted: dict[Step, set[Term]] = {}
        for state, nodes in frontier.items():
            subjects = {node for node in nodes if not is_literal(node)}
            for step in self._demand.moves(state):
                known = self._ends[step]
                if new := (nodes if step.backwards else subjects).difference(known):
                    wanted.setdefault(step, set()).update(new)
                    known.update((node, []) for node in new)
        return wanted

    def _record(self, triples: Iterable[Triple], wanted: Wanted) -> None:
        for triple in triples:
            for step, start, end in _crossings(triple):
                if nodes := wanted.get(step):
                    for node in start, ANY_NODE:
                        if node in nodes:
                            self._ends[step][node].append(end)
                            self._triples.add(triple)

    def _arrivals(self, frontier: dict[StateId, set[Term]]) -> dict[StateId, set[Term]]:
        arrivals: dict[StateId, set[Term]] = defaultdict(set)
        for state, nodes in frontier.items():
            for step, states in self._demand.moves(state).items():
                if onward := [following for following in states if self._demand.moves(following)]:
                    known = self._ends[step]
                    ends = {end for node in nodes for end in known.get(node, ())}
                    for following in onward:
                        arrivals[following] |= ends
        return arrivals


def _crossings(triple: Triple) -> Iterator[tuple[Step, Term, Term]]:
    """Each step that can follow the triple, with its start and its end."""
    subject, predicate, value = triple
    yield Step(predicate), subject, value
    yield Step(predicate, True), value, subject
    yield Step(None), subject, value
