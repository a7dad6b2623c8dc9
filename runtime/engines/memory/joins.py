"""Evaluates the body of one rule, a set of bindings at a time.

The *form* of a rule has numbers in place of its relations and constants, so rules that differ only in those share a
plan. The plan is a tree of `JoinPoint`s. Each offers the steps that may come next, and a sample of the bindings picks
among them, so the join order follows the actual sizes. Points are made when they are first reached, and kept.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import chain, compress, filterfalse, islice, repeat
from operator import add, not_
from typing import Any, NamedTuple, TypeAlias

from ....compiler.rules.ir import ANY, Argument, Atom, Clause, Count
from ....compiler.rules.strata import IllFormedProgram
from ...support.clock import on_time
from ..protocol import Row
from .tables import Budget, IndexedRows, Positions, key_getter, row_getter

Slot: TypeAlias = str | int  # the name of a variable, or the number of a constant
Layout: TypeAlias = tuple[str, ...]  # the variable at each place of a binding

NOTHING_BOUND: Collection[Row] = ((),)
_SAMPLE_SIZE = 16  # bindings on which to try a step, to estimate how many rows it makes


class Environment(NamedTuple):
    """What the numbers in a rule's form stand for in one run."""

    tables: Sequence[IndexedRows]
    constants: Row
    budget: Budget


class AtomForm(NamedTuple):
    """An atom of a rule's form."""

    table: int
    arguments: tuple[Slot, ...]
    negated: bool

    @property
    def variables(self) -> list[str]:
        return [argument for argument in self.arguments if isinstance(argument, str) and argument != ANY.name]


class CountForm(NamedTuple):
    """A count of a rule's form. For `all_but`, its patterns find the exceptions."""

    keys: tuple[Slot, ...]
    counted: str
    patterns: tuple[AtomForm, ...]
    number: int
    all_but: bool

    @property
    def variables(self) -> list[str]:
        return list(map(str, self.keys))


class _Reader:
    """Picks the values of some arguments out of each binding. The rule's constants are appended to it for that."""

    __slots__ = ("_has_constants", "_read")

    def __init__(
        self, slots: Sequence[Slot], layout: Layout, getter: Callable[[Positions], Callable[[Row], Any]]
    ) -> None:
        self._read = getter(
            tuple(layout.index(slot) if isinstance(slot, str) else len(layout) + slot for slot in slots)
        )
        self._has_constants = any(isinstance(slot, int) for slot in slots)

    def __call__(self, bindings: Iterable[Row], environment: Environment) -> Iterator[Any]:
        return map(self._read, map(add, bindings, repeat(environment.constants)) if self._has_constants else bindings)


class JoinPoint:
    """A state of a join: the literals that are left, and the variables that the bindings hold so far."""

    def __init__(self, head: tuple[Slot, ...], body: tuple[AtomForm | CountForm, ...], layout: Layout) -> None:
        self.head, self.body, self.layout = head, body, layout
        self._matches: dict[int, _Match] = {}

    def run(self, bindings: Collection[Row], environment: Environment) -> Collection[Row]:
        """Join the bindings with the literals that are left, and return rows for the rule's head."""
        point = self
        while bindings and point.body:
            steps = point._steps
            step = steps[0] if len(steps) == 1 else _cheapest(steps, bindings, environment)
            bindings, point = step.run(bindings, environment), step.following
        return list(point._finish(bindings, environment)) if bindings and point._finish else bindings

    @cached_property
    def _finish(self) -> _Reader | None:
        """The function that makes the head's row from a binding, or None if the two are the same."""
        if any(isinstance(slot, str) and slot not in self.layout for slot in self.head):
            raise IllFormedProgram("a variable of a rule's head is in no positive atom of its body")
        return None if self.head == self.layout else _Reader(self.head, self.layout, row_getter)

    def needed_after(self, position: int) -> list[str]:
        """Return the variables that still matter once this literal is done, those of the head first."""
        later = (literal.variables for place, literal in enumerate(self.body) if place != position)
        return list(dict.fromkeys(chain((slot for slot in self.head if isinstance(slot, str)), *later)))

    def without(self, position: int, layout: Layout) -> JoinPoint:
        return JoinPoint(self.head, self.body[:position] + self.body[position + 1 :], layout)

    def match(self, position: int) -> _Match:
        if position not in self._matches:
            self._matches[position] = _Match(self, position)
        return self._matches[position]

    @cached_property
    def _steps(self) -> Sequence[_Step]:
        """The steps to choose from: a filter if one is ready, as it never adds rows, and otherwise the joins.

        A cross product is offered only if no atom shares a variable with the bindings.
        """
        joins, connected, counts = [], [], []
        for position, literal in enumerate(self.body):
            unbound = [name for name in literal.variables if name not in self.layout]
            if isinstance(literal, CountForm):
                counts += [] if unbound else [position]
            elif not unbound:
                return [_Test(self, position)]
            elif not literal.negated:
                joins.append(position)
                connected += [position] if len(unbound) < len(literal.variables) else []
        if counts:
            return [_Tally(self, counts[0])]
        if not joins:
            raise IllFormedProgram("a variable of a negation or a count is in no positive atom of its rule")
        return [self.match(position) for position in connected or joins]


def _cheapest(steps: Sequence[_Step], bindings: Collection[Row], environment: Environment) -> _Step:
    sample = list(islice(bindings, _SAMPLE_SIZE))
    estimates = [step.estimate(sample, environment) for step in steps]
    return steps[estimates.index(min(estimates))]


class _Step(ABC):
    """Deals with one literal, and so leads from one point of a join to the following one."""

    following: JoinPoint

    @abstractmethod
    def run(self, bindings: Collection[Row], environment: Environment) -> Collection[Row]:
        """Return the distinct bindings for the following point."""

    def estimate(self, sample: Sequence[Row], environment: Environment) -> int:
        """Return how many rows the step makes of these bindings."""
        return len(sample)


class _LookUp(_Step):
    """A step that finds the rows of an atom by the values that are known."""

    def __init__(self, point: JoinPoint, position: int) -> None:
        pattern = point.body[position]
        assert isinstance(pattern, AtomForm)
        self._table, self._arguments, self._negated = pattern
        slots = enumerate(self._arguments)
        self._known = tuple(place for place, slot in slots if isinstance(slot, int) or slot in point.layout)
        self._values = tuple(self._arguments[place] for place in self._known)


class _Test(_LookUp):
    """Keeps the bindings for which an atom has a row, or if it is negated, none."""

    def __init__(self, point: JoinPoint, position: int) -> None:
        super().__init__(point, position)
        self._whole_row = len(self._known) == len(self._arguments)
        self._is_binding = self._whole_row and self._values == point.layout
        self._keys = _Reader(self._values, point.layout, row_getter if self._whole_row else key_getter)
        self.following = point.without(position, point.layout)

    def run(self, bindings: Collection[Row], environment: Environment) -> Collection[Row]:
        table = environment.tables[self._table]
        if not table.rows:
            return bindings if self._negated else ()
        if self._is_binding:
            return list((filterfalse if self._negated else filter)(table.rows.__contains__, bindings))
        present = table.rows if self._whole_row else table.keys(self._known)
        found = map(present.__contains__, self._keys(bindings, environment))
        return list(compress(bindings, map(not_, found) if self._negated else found))


class _Match(_LookUp):
    """Extends each binding with each row of an atom that agrees with it."""

    def __init__(self, point: JoinPoint, position: int) -> None:
        super().__init__(point, position)
        self._keys = _Reader(self._values, point.layout, key_getter)
        self._repeats: list[tuple[int, int]] = []
        first: dict[str, int] = {}  # where each new variable first stands in the atom
        for place, slot in enumerate(self._arguments):
            is_new = isinstance(slot, str) and slot != ANY.name and place not in self._known
            if is_new and first.setdefault(str(slot), place) != place:
                self._repeats.append((first[str(slot)], place))
        old = point.layout
        new = tuple(name for name in point.needed_after(position) if name in old or name in first)
        self.following = point.without(position, new)
        # A new binding is picked from the old binding joined to the row, or from the row alone where that suffices.
        self._keeps_old = any(name not in self._arguments for name in new)
        if self._keeps_old:
            places = tuple(old.index(name) if name in old else len(old) + first[name] for name in new)
        else:
            places = tuple(map(self._arguments.index, new))
        self._is_row = not self._keeps_old and places == tuple(range(len(self._arguments)))
        self._binding = row_getter(places)

    def estimate(self, sample: Sequence[Row], environment: Environment) -> int:
        return sum(map(len, self._matches(sample, environment)))

    def bindings_of(self, rows: Collection[Row], environment: Environment) -> Collection[Row]:
        """Return the bindings that these rows of the atom's relation give, if this is the first step."""
        environment.budget.spend(len(rows))
        if self._known:
            key, wanted = key_getter(self._known), next(self._keys(NOTHING_BOUND, environment))
            rows = [row for row in rows if key(row) == wanted]
        return self._project(self._consistent(rows) if self._repeats else rows)

    def run(self, bindings: Collection[Row], environment: Environment) -> Collection[Row]:
        if not self._keeps_old:
            table = environment.tables[self._table]
            rows = table.select(self._known, set(self._keys(bindings, environment))) if self._known else table.rows
            environment.budget.spend(len(rows))
            return self._project(self._consistent(rows) if self._repeats else rows)
        matches = list(self._matches(bindings, environment))
        environment.budget.spend(sum(map(len, matches)))
        if self._repeats:
            matches = list(map(self._consistent, matches))
        make = self._binding
        pairs = on_time(zip(bindings, matches, strict=True))  # a cross product can be far larger than its sides
        return {make(binding + row) for binding, rows in pairs for row in rows}

    def _matches(self, bindings: Collection[Row], environment: Environment) -> Iterator[Collection[Row]]:
        table = environment.tables[self._table]
        if not self._known:
            return repeat(table.rows, len(bindings))
        return map(table.index(self._known).get, self._keys(bindings, environment), repeat(()))

    def _project(self, rows: Collection[Row]) -> Collection[Row]:
        return rows if self._is_row else set(map(self._binding, rows))

    def _consistent(self, rows: Collection[Row]) -> Collection[Row]:
        """Return the rows that have one value for a variable wherever it stands."""
        return [row for row in rows if all(row[first] == row[again] for first, again in self._repeats)]


class _Tally(_Step):
    """Keeps the bindings that meet a count."""

    def __init__(self, point: JoinPoint, position: int) -> None:
        count = point.body[position]
        assert isinstance(count, CountForm)
        self._counted = JoinPoint((*count.keys, count.counted), count.patterns, tuple(count.variables))
        self._keys = _Reader(count.keys, point.layout, row_getter)
        self._key_of_counted = row_getter(tuple(range(len(count.keys))))
        self._is_met = count.number.__ge__ if count.all_but else count.number.__le__
        self.following = point.without(position, point.layout)

    def run(self, bindings: Collection[Row], environment: Environment) -> Collection[Row]:
        keys = list(self._keys(bindings, environment))
        tallies = Counter(map(self._key_of_counted, self._counted.run(set(keys), environment)))
        return list(compress(bindings, map(self._is_met, map(tallies.get, keys, repeat(0)))))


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
        """Return the rows for the rule's head, perhaps with repeats. They must not be changed."""
        return self._start.run(NOTHING_BOUND, self._environment(tables, budget))

    def driven_by(
        self, position: int, tables: Mapping[str, IndexedRows], budget: Budget
    ) -> Callable[[Collection[Row]], Collection[Row]]:
        """Return a function from new rows of the atom at this position of the body to the rows that they derive."""
        step, environment = self._start.match(position), self._environment(tables, budget)
        return lambda delta: step.following.run(step.bindings_of(delta, environment), environment)

    def _environment(self, tables: Mapping[str, IndexedRows], budget: Budget) -> Environment:
        return Environment([tables[name] for name in self._relations], self._constants, budget)


@lru_cache(maxsize=4096)
def _first_point(head: tuple[Slot, ...], body: tuple[AtomForm | CountForm, ...]) -> JoinPoint:
    return JoinPoint(head, body, ())
