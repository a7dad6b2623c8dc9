"""Evaluates one rule. Rules that differ only in their relations and constants share a form, and so a plan."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import lru_cache

from ....compiler.rules.ir import Argument, Atom, Clause, Count
from ..workspace import Row
from .budget import Budget
from .steps import NOTHING_BOUND, AtomForm, CountForm, Environment, JoinPoint, Slot
from .tables import IndexedRows


class Join:
    """A rule's body, ready to run."""

    __slots__ = ("_constants", "_relations", "_start", "clause")

    def __init__(self, clause: Clause) -> None:
        self.clause = clause
        self._relations: list[str] = []
        constants: list[str] = []

        def numbered(arguments: tuple[Argument, ...]) -> tuple[Slot, ...]:
            slots: list[Slot] = []
            for argument in arguments:
                if isinstance(argument, str):
                    slots.append(len(constants))
                    constants.append(argument)
                else:
                    slots.append(argument.name)
            return tuple(slots)

        def pattern(atom: Atom) -> AtomForm:
            self._relations.append(atom.relation)
            return AtomForm(len(self._relations) - 1, numbered(atom.arguments), atom.negated)

        def counting(count: Count) -> CountForm:
            member = ~count.member if count.member and count.all_but else count.member
            patterns = tuple(pattern(atom) for atom in (count.over, member) if atom)
            return CountForm(numbered(count.keys), count.counted.name, patterns, count.number, count.all_but)

        body = tuple([pattern(part) if isinstance(part, Atom) else counting(part) for part in clause.body])
        self._start = _first_point(numbered(clause.head), body)
        self._constants = tuple(constants)

    def rows(self, tables: Mapping[str, IndexedRows], budget: Budget) -> Collection[Row]:
        """The rows for the rule's head, perhaps with repeats. They must not be changed."""
        return self._start.run(NOTHING_BOUND, self._environment(tables, budget))

    def driven_by(
        self, position: int, tables: Mapping[str, IndexedRows], budget: Budget
    ) -> Callable[[Collection[Row]], Collection[Row]]:
        """Gives what `rows` would if the atom at this position of the body had only certain rows."""
        step, environment = self._start.match(position), self._environment(tables, budget)
        return lambda delta: step.following.run(step.bindings_of(delta, environment), environment)

    def _environment(self, tables: Mapping[str, IndexedRows], budget: Budget) -> Environment:
        return Environment([tables[name] for name in self._relations], self._constants, budget)


@lru_cache(maxsize=4096)
def _first_point(head: tuple[Slot, ...], body: tuple[AtomForm | CountForm, ...]) -> JoinPoint:
    return JoinPoint(head, body, ())
