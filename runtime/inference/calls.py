"""A demand in which a step over inferred triples is a call: it also runs through the rules that infer them."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable
from typing import NamedTuple

from ...compiler.rdf.terms import Term
from ...compiler.shapes.schema import Schema
from ..sources.relevance.automaton import StateId
from ..sources.relevance.demand import Demand
from ..sources.relevance.source import ANY_NODE

# Calls within calls that get states of their own, in all and for each call by the shapes. Further ones share theirs.
_MOST_CALLS, _CALLS_PER_ROOT = 100, 6


class Call(NamedTuple):
    """The nodes that come to `entry` ask a question, and `exit` gets at least the answers."""

    key: Hashable
    entry: StateId
    exit: StateId
    caller: Call | None


class CallingDemand(Demand):
    """Each call has its own states, so that one caller is not led on by another's answers. Only a recursion shares."""

    def __init__(self, schema: Schema) -> None:
        self._current: Call | None = None
        self._pending: deque[tuple[Call, Callable[[Call], None]]] = deque()
        self._made: dict[tuple[Hashable, StateId | None], Call] = {}
        self._room = _MOST_CALLS
        self._constants: dict[Term, StateId] = {}
        super().__init__(schema)

    def finish(self) -> None:
        """Write the bodies of the calls. Nothing may be added afterwards."""
        while self._pending:
            self._current, body = self._pending.popleft()
            body(self._current)

    def keep_to_look_ups(self) -> None:
        """Give up on being bounded if a step is one that no source can take."""
        unlimited = {end for state in list(self.seeds) if self._is_anywhere(state) for end in self.closure(state)}
        for step, starts in self.starts.items():
            if step.predicate is None and (step.backwards or not unlimited.isdisjoint(starts)):
                self.bounded, self._everything = False, True
                self.excess["the whole graph, as inference may read any triple"] = None

    def _call(self, key: Hashable, start: StateId, body: Callable[[Call], None], shared: bool = False) -> StateId:
        """The exit of a call from the start. It may be `shared` if its answers do not depend on who asks."""
        call = self._current
        while call and call.key != key:
            call = call.caller
        if not call:
            place = None if shared or (self._current and self._room <= 0) else start
            if (key, place) not in self._made:
                self._room += 0 if place is None else -1 if self._current else _CALLS_PER_ROOT
                caller = None if place is None else self._current
                self._made[key, place] = Call(key, self._fresh(), self._fresh(), caller)
                self._pending.append((self._made[key, place], body))
            call = self._made[key, place]
        self._jump(start, call.entry)
        return call.exit

    def _fresh(self) -> StateId:
        return next(self._states)

    def _jump(self, start: StateId, end: StateId) -> None:
        if end not in self._jumps[start]:
            self._jumps[start].append(end)

    def _constant(self, node: Term) -> StateId:
        """A state that holds just this node, the same each time."""
        if node not in self._constants:
            self._constants[node] = self._seed([node])
        return self._constants[node]

    def _is_anywhere(self, state: StateId) -> bool:
        return ANY_NODE in self.seeds.get(state, ())
