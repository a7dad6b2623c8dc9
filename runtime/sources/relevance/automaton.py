"""An automaton whose moves are look-ups. It runs on pairs of a state and a node."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeAlias

from ....compiler.rdf.terms import Term
from ....compiler.support.graphs import components, reachable
from .source import Step

StateId: TypeAlias = int
Pairs: TypeAlias = Mapping[StateId, Set[Term]]  # the nodes in each state


class Move(NamedTuple):
    step: Step
    ends: Sequence[StateId]
    deferrable: bool  # whether the shapes can be evaluated, in three values, before it is made


class Automaton:
    """A jump changes the state and keeps the node. A step follows a triple. Once built, threads may share it."""

    def __init__(self) -> None:
        self.seeds: dict[StateId, set[Term]] = defaultdict(set)
        # A backward step along one of these predicates starts from every spelling of a literal's value.
        self.by_value: Set[Term] = frozenset()
        self._states = count()
        self._jumps: dict[StateId, list[StateId]] = defaultdict(list)
        self._steps: dict[StateId, dict[Step, StateId]] = defaultdict(dict)  # no two share an end
        self._urgent: set[tuple[StateId, Step]] = set()  # the steps that are not deferrable
        self._closures: dict[StateId, Set[StateId]] = {}
        self._moves: dict[StateId, list[Move]] = {}

    def closure(self, state: StateId) -> Set[StateId]:
        """The state, and all that it jumps to."""
        if state not in self._closures:
            self._closures[state] = reachable([state], lambda start: self._jumps.get(start, ())).keys()
        return self._closures[state]

    def moves(self, state: StateId) -> Sequence[Move]:
        """The steps to take from a node in this state, after any jumps."""
        if state not in self._moves:
            ends: dict[Step, list[StateId]] = defaultdict(list)
            urgent = set()
            for start in self.closure(state):
                for step, end in self._steps.get(start, {}).items():
                    ends[step].append(end)
                    if (start, step) in self._urgent:
                        urgent.add(step)
            self._moves[state] = [Move(step, states, step not in urgent) for step, states in ends.items()]
        return self._moves[state]

    @cached_property
    def starts(self) -> Mapping[Step, Sequence[StateId]]:
        """The states that each step is taken from."""
        starts = defaultdict(list)
        for start, step, _ in self._all_steps():
            starts[step].append(start)
        return dict(starts)

    @cached_property
    def wildcard_ends(self) -> Set[StateId]:
        """The states after a step along any predicate."""
        return {end for _, step, end in self._all_steps() if step.predicate is None}

    @cached_property
    def recursive(self) -> Set[StateId]:
        """The states from which a walk can be of any length."""

        def following(state: StateId) -> list[StateId]:
            return [*self._jumps.get(state, ()), *self._steps.get(state, {}).values()]

        found: set[StateId] = set()
        for component in components([*self._jumps, *self._steps], following):  # each after those that it leads to
            if len(component) > 1 or not found.isdisjoint(following(component[0])):
                found.update(component)
        return found

    @cached_property
    def reverse(self) -> "Automaton":
        """Has the same states and no seeds. A step along any predicate cannot be reversed, and is left out."""
        reverse = Automaton()
        reverse.by_value = self.by_value
        for start, ends in self._jumps.items():
            for end in ends:
                reverse._jumps[end].append(start)
        for start, step, end in self._all_steps():
            if step.predicate is not None:
                reverse._steps[end][step._replace(backwards=not step.backwards)] = start
        return reverse

    def _all_steps(self) -> Iterator[tuple[StateId, Step, StateId]]:
        return ((start, step, end) for start, steps in self._steps.items() for step, end in steps.items())

    def _seed(self, nodes: Iterable[Term]) -> StateId:
        state = next(self._states)
        self.seeds[state].update(nodes)
        return state
