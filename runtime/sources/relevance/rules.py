"""Adds to the demand automaton what some rules read. Each column of a relation is a state that holds its values.

The atoms of a rule are read from left to right, which is the order in which a query passes its bindings on.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

from ....compiler.rdf.terms import Term
from ....compiler.rules import inputs
from ....compiler.rules.ir import ANY, Argument, Atom, Clause, Relation, Var
from .source import ANY_NODE, Step


class RuleDemand:
    def __init__(
        self,
        seed: Callable[[Iterable[Term]], int],
        jump: Callable[[int, int], None],
        step: Callable[[Step, int], int],
        relations: Mapping[str, Relation],
        given: Mapping[str, Sequence[int]],
    ) -> None:
        """Takes the ways to make a state, a jump and a step. `given` has the states of the guards' columns."""
        self._seed, self._jump, self._step, self._relations = seed, jump, step, relations
        self._columns = dict(given)
        self._first_calls: dict[Term, inputs.Deferred] = {}
        self._pending: list[Callable[[], None]] = []
        self.anywhere = seed([ANY_NODE])  # for values that could be any, such as computed ones

    def read(self, rule: Clause) -> list[int]:
        """The states of the rule's head. A step from ANY_NODE follows every triple of its predicate."""
        head = self._head(rule)
        while self._pending:
            self._pending.pop()()
        return head

    def _head(self, rule: Clause) -> list[int]:
        states: dict[Argument, int] = {}
        for atom in rule.atoms():
            for argument, state in zip(atom.arguments, self._atom(atom, states), strict=True):
                if isinstance(argument, Var) and argument != ANY and not atom.negated:
                    states.setdefault(argument, state)
        return [self._state(argument, states) for argument in rule.head]

    def _state(self, argument: Argument, states: Mapping[Argument, int]) -> int:
        if isinstance(argument, Var):
            return states.get(argument, self.anywhere)
        return self._seed([argument] if argument.startswith(("<", '"', "_")) else [])  # or it is no term

    def _atom(self, atom: Atom, states: Mapping[Argument, int]) -> Sequence[int]:
        source = self._relations[atom.relation].input
        if not isinstance(source, inputs.Edges | inputs.Triples):
            return self._relation(atom.relation)
        predicate = source.predicate if isinstance(source, inputs.Edges) else None
        subject, value = atom.arguments[0], atom.arguments[-1]
        start, end = self._state(subject, states), self._state(value, states)
        if subject in states or (isinstance(subject, str) and not (predicate and value in states)):
            end = self._step(Step(predicate), start)
        elif predicate and (value in states or isinstance(value, str)):
            start = self._step(Step(predicate, backwards=True), end)
        else:
            end = self._step(Step(predicate), self.anywhere)
            start = self._step(Step(predicate, backwards=True), self.anywhere) if predicate else self.anywhere
        return (start, end) if predicate else (start, self.anywhere, end)

    def _relation(self, name: str) -> Sequence[int]:
        if name not in self._columns:
            relation = self._relations[name]
            columns = self._columns[name] = [self._seed([]) for _ in relation.columns]
            self._pending.append(lambda: self._fill(relation, columns))
        return self._columns[name]

    def _fill(self, relation: Relation, columns: Sequence[int]) -> None:
        heads = [self._supplied(relation, relation.input)] if relation.input else map(self._head, relation.clauses)
        for head in heads:
            for state, column in zip(head, columns, strict=True):
                self._jump(state, column)

    def _supplied(self, relation: Relation, source: inputs.Input) -> Sequence[int]:
        if isinstance(source, inputs.Deferred):
            return self._deferred(source)
        scope = self._relations[source.scope].columns if source.scope else ()
        copied = dict(zip(scope, self._relation(source.scope) if source.scope else (), strict=True))
        return [copied.get(column, self.anywhere) for column in relation.columns]

    def _deferred(self, source: inputs.Deferred) -> Sequence[int]:
        """The first call of a function stands for all, so that a recursion is a cycle of states."""
        given = self._relation(source.scope) if source.scope else ()
        first = self._first_calls.setdefault(source.origin.function, source) if source.origin.function else source
        if first.scope and first is not source:
            for state, column in zip(given, self._relation(first.scope), strict=True):
                self._jump(state, column)
        return self._relation(first.body)
