"""Runs a demand as rules, to find the nodes at which a costly inference is asked for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set

from ...compiler.inference.theory import HornTheory
from ...compiler.lowering.definitions import NODE
from ...compiler.lowering.inference.spellings import by_value
from ...compiler.lowering.inference.stage import InferenceStage
from ...compiler.rdf.terms import Term
from ...compiler.rules.ir import ANY, Argument, Atom, Clause, Var, X, Y, atom
from ...compiler.support.graphs import reachable
from ..sources.relevance.automaton import Automaton, Pairs, StateId
from ..sources.relevance.source import ANY_NODE, Step

_STATE, _NEXT = Var("S"), Var("T")


class Guards:
    def __init__(self, stage: InferenceStage, theory: HornTheory, demand: Automaton, seeds: Pairs) -> None:
        self._stage, self._theory, self._demand, self._seeds = stage, theory, demand, seeds
        # Nodes are kept in the state that a seed or a step puts them in, as the jumps can be made beforehand.
        self._arrivals = reachable(seeds, lambda state: (end for move in demand.moves(state) for end in move.ends))
        self._sources: dict[StateId, list[tuple[StateId, Step]]] = defaultdict(list)
        for state in self._arrivals:
            for move in demand.moves(state):
                for end in move.ends:
                    self._sources[end].append((state, move.step))

    def asking(self, starts: Mapping[Step, Set[StateId]], predicate: Term) -> tuple[str, str] | None:
        """The relations of the nodes that take the predicate's step forwards, and backwards. None if any may."""
        forwards, backwards = (
            self._arriving_at({state for name in (predicate, None) for state in starts.get(Step(name, back), ())})
            for back in (False, True)
        )
        if any(ANY_NODE in self._seeds.get(state, ()) for state in forwards | backwards):
            return None
        return self._nodes(forwards), self._nodes(backwards)

    def _arriving_at(self, states: Set[StateId]) -> frozenset[StateId]:
        return frozenset(state for state in self._arrivals if not states.isdisjoint(self._demand.closure(state)))

    def _nodes(self, states: frozenset[StateId]) -> str:
        def clauses() -> Iterator[Clause]:
            listed = self._stage.table("asking_state", ("state",), [(str(state),) for state in states])
            yield Clause((X,), (atom(listed, _STATE), atom(self._pairs(states), _STATE, X)))

        return self._stage.definitions.derive(("asking", states), "asking", NODE, lambda: "the nodes that ask", clauses)

    def _pairs(self, wanted: frozenset[StateId]) -> str:
        """The nodes in these states, and in those that lead to them."""
        states = reachable(wanted, lambda end: (start for start, _ in self._sources[end]))
        table = self._stage.table

        def clauses() -> Iterator[Clause]:
            seeds = [(str(state), node) for state in states for node in self._seeds.get(state, ()) if node != ANY_NODE]
            yield Clause((_STATE, X), (atom(table("seed", ("state", "node"), seeds), _STATE, X),))
            moves: dict[tuple[Step, bool], set[tuple[str, ...]]] = defaultdict(set)
            for end in states:
                for start, step in self._sources[end]:
                    moves[step, ANY_NODE in self._seeds.get(start, ())].add((str(start), str(end)))
            for (step, anywhere), rows in moves.items():
                move = table("move", ("state", "next"), rows)
                if anywhere:
                    yield Clause((_NEXT, Y), (atom(move, ANY, _NEXT), self._edge(step, ANY, Y)))
                else:
                    yield Clause((_NEXT, Y), (atom(name, _STATE, X), atom(move, _STATE, _NEXT), self._edge(step, X, Y)))

        about = "the demand's nodes in each state"
        name = self._stage.definitions.derive(frozenset(states), "demand", ("state", "node"), lambda: about, clauses)
        return name

    def _edge(self, step: Step, start: Argument, end: Argument) -> Atom:
        subject, value = (end, start) if step.backwards else (start, end)
        if step.predicate is None:
            return atom(self._stage.data.triples(), subject, ANY, value)
        edges = self._stage.data.edges(step.predicate)
        if step.backwards and step.predicate in self._demand.by_value:
            edges = by_value(self._stage, self._theory, step.predicate, edges)
        return atom(edges, subject, value)
