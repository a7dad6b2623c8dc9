"""Evaluates one rule, a set of bindings at a time.

A *stage* is a point in a join: the literals that are left, and the variables that the bindings hold. Each stage
offers the steps that may come next, and the data picks among them, so the join order follows the actual sizes.
Stages are made when they are first reached and kept with the rule, so a rule is planned once for all runs.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import cached_property
from itertools import chain, compress, filterfalse, islice, repeat
from typing import TypeAlias

from ....compiler.rules.check import IllFormedProgram
from ....compiler.rules.ir import ANY, Argument, Atom, Clause, Count, Literal, Var
from ..workspace import Row
from .budget import Budget
from .tables import IndexedRows, Places, key_getter, row_getter

Tables: TypeAlias = Mapping[str, IndexedRows]
Layout: TypeAlias = tuple[str, ...]  # the variable at each place of a binding

_NOTHING_BOUND: Collection[Row] = ((),)
_SAMPLE_SIZE = 16  # bindings on which to try a step, to estimate how many rows it makes


class Join:
    """A rule's body, ready to run."""

    def __init__(self, clause: Clause) -> None:
        self.clause = clause
        self._start = _Stage(clause.head, clause.body, ())
        self._from_delta: dict[int, _Match] = {}

    def rows(self, tables: Tables, budget: Budget) -> Collection[Row]:
        """The rows for the rule's head, perhaps with repeats. They must not be changed."""
        return self._start.run(_NOTHING_BOUND, tables, budget)

    def rows_from(self, position: int, delta: Collection[Row], tables: Tables, budget: Budget) -> Collection[Row]:
        """As `rows`, with the atom at this position of the body read from the delta."""
        if (step := self._from_delta.get(position)) is None:
            step = self._from_delta[position] = _Match(self._start, position)
        budget.spend(len(delta))
        return step.following.run(step.bindings_of(delta), tables, budget)


def _names(literal: Literal) -> list[str]:
    """The variables that a literal shares with the rest of its rule, or could."""
    return [var.name for var in (literal.variables if isinstance(literal, Atom) else literal.keys)]


def _reader(
    arguments: Sequence[Argument], layout: Layout, getter: Callable[[Places], Callable[[Row], Hashable]]
) -> Callable[[Row], Hashable]:
    """Reads arguments off a binding. Constants are read from behind it."""
    constants = tuple(argument for argument in arguments if isinstance(argument, str))
    read = getter(
        tuple(
            layout.index(argument.name) if isinstance(argument, Var) else len(layout) + constants.index(argument)
            for argument in arguments
        )
    )
    return (lambda binding: read(binding + constants)) if constants else read


class _Stage:
    def __init__(self, head: tuple[Argument, ...], body: tuple[Literal, ...], layout: Layout) -> None:
        self.head, self.body, self.layout = head, body, layout
        self._steps: Sequence[_Step] | None = None

    def run(self, bindings: Collection[Row], tables: Tables, budget: Budget) -> Collection[Row]:
        stage = self
        while stage.body and bindings:
            steps = stage._steps = stage._steps or stage._next_steps()
            step = steps[0] if len(steps) == 1 else _cheapest(steps, bindings, tables)
            bindings, stage = step.run(bindings, tables, budget), step.following
        finish = stage._finish if bindings else None
        return list(map(finish, bindings)) if finish else bindings  # type: ignore[arg-type]

    @cached_property
    def _finish(self) -> Callable[[Row], Hashable] | None:
        """Makes the head's row of a binding, unless the two are the same."""
        if self.head == tuple(map(Var, self.layout)):
            return None
        if any(isinstance(argument, Var) and argument.name not in self.layout for argument in self.head):
            raise IllFormedProgram("a variable of a rule's head is in no positive atom of its body")
        return _reader(self.head, self.layout, row_getter)

    def needed_after(self, position: int) -> list[str]:
        """The variables that still matter once this literal is done, those of the head first."""
        later = (_names(literal) for place, literal in enumerate(self.body) if place != position)
        in_head = (argument.name for argument in self.head if isinstance(argument, Var))
        return list(dict.fromkeys(chain(in_head, *later)))

    def without(self, position: int, layout: Layout) -> _Stage:
        return _Stage(self.head, self.body[:position] + self.body[position + 1 :], layout)

    def _next_steps(self) -> Sequence[_Step]:
        """A filter if one is ready, as it never adds rows. Otherwise the joins, and a cross product only at need."""
        bound = set(self.layout)
        joins, connected, counts = [], [], []
        for position, literal in enumerate(self.body):
            names = _names(literal)
            unbound = [name for name in names if name not in bound]
            if isinstance(literal, Count):
                counts += [] if unbound else [position]
            elif not unbound:
                return [_Test(self, position)]
            elif not literal.negated:
                joins.append(position)
                connected += [position] if len(unbound) < len(names) else []
        if counts:
            return [_Tally(self, counts[0])]
        if not joins:
            raise IllFormedProgram("a variable of a negation or a count is in no positive atom of its rule")
        return [_Match(self, position) for position in connected or joins]


def _cheapest(steps: Sequence[_Step], bindings: Collection[Row], tables: Tables) -> _Step:
    sample = list(islice(bindings, _SAMPLE_SIZE))
    return min(steps, key=lambda step: step.estimate(sample, tables))


class _Step(ABC):
    following: _Stage

    @abstractmethod
    def run(self, bindings: Collection[Row], tables: Tables, budget: Budget) -> Collection[Row]:
        """The distinct bindings for the following stage."""

    def estimate(self, sample: Sequence[Row], tables: Tables) -> int:
        """How many rows the step makes of these bindings."""
        return len(sample)


class _LookUp(_Step):
    """A step that finds the rows of an atom by the values that are known."""

    def __init__(self, stage: _Stage, position: int) -> None:
        atom = stage.body[position]
        assert isinstance(atom, Atom)
        self._atom, self._stage, self._position = atom, stage, position
        self._known = tuple(
            place
            for place, argument in enumerate(atom.arguments)
            if isinstance(argument, str) or argument.name in stage.layout
        )
        self._values = [atom.arguments[place] for place in self._known]


class _Test(_LookUp):
    """Keeps the bindings for which an atom has a row, or if it is negated, none."""

    def __init__(self, stage: _Stage, position: int) -> None:
        super().__init__(stage, position)
        self._whole_row = len(self._known) == len(self._atom.arguments)
        self._is_binding = self._whole_row and self._values == list(map(Var, stage.layout))
        self._key = _reader(self._values, stage.layout, row_getter if self._whole_row else key_getter)
        self.following = stage.without(position, stage.layout)

    def run(self, bindings: Collection[Row], tables: Tables, budget: Budget) -> Collection[Row]:
        table = tables[self._atom.relation]
        if not table.rows:
            return bindings if self._atom.negated else ()
        if self._is_binding:
            return list((filterfalse if self._atom.negated else filter)(table.rows.__contains__, bindings))
        present = table.rows if self._whole_row else table.index(self._known)
        found = map(present.__contains__, map(self._key, bindings))
        return list(compress(bindings, map(False.__eq__, found) if self._atom.negated else found))


class _Match(_LookUp):
    """Extends each binding with each row of an atom that agrees with it."""

    def __init__(self, stage: _Stage, position: int) -> None:
        super().__init__(stage, position)
        self._key = _reader(self._values, stage.layout, key_getter)
        self._first_places: dict[str, int] = {}
        self._repeats: list[tuple[int, int]] = []
        for place, argument in enumerate(self._atom.arguments):
            if place in self._known or not isinstance(argument, Var) or argument == ANY:
                continue
            if (first := self._first_places.setdefault(argument.name, place)) != place:
                self._repeats.append((first, place))

    @cached_property
    def following(self) -> _Stage:  # type: ignore[override]
        stage = self._stage
        needed = stage.needed_after(self._position)
        return stage.without(self._position, tuple(n for n in needed if n in stage.layout or n in self._first_places))

    @cached_property
    def _output(self) -> tuple[Callable[[Row], Row] | None, bool]:
        """Makes a new binding, and whether it reads the old binding and the row put together, or only the row."""
        old, new, first = self._stage.layout, self.following.layout, self._first_places
        if any(name in old for name in new):
            return row_getter(tuple(old.index(name) if name in old else len(old) + first[name] for name in new)), True
        places = tuple(first[name] for name in new)
        return None if places == tuple(range(len(self._atom.arguments))) else row_getter(places), False

    def estimate(self, sample: Sequence[Row], tables: Tables) -> int:
        table = tables[self._atom.relation]
        if not self._known:
            return len(sample) * len(table.rows)
        return sum(map(len, map(table.index(self._known).get, map(self._key, sample), repeat(()))))

    def bindings_of(self, rows: Collection[Row]) -> Collection[Row]:
        """For a first step: the bindings that these rows of the atom's relation give."""
        if self._known:
            key, wanted = key_getter(self._known), self._key(())
            rows = [row for row in rows if key(row) == wanted]
        return self._project(self._consistent(rows) if self._repeats else rows)

    def run(self, bindings: Collection[Row], tables: Tables, budget: Budget) -> Collection[Row]:
        table = tables[self._atom.relation]
        matches: Sequence[Collection[Row]]
        if self._known:
            matches = list(map(table.index(self._known).get, map(self._key, bindings), repeat(())))
        else:
            matches = [table.rows] * len(bindings)
        make, keeps_old = self._output
        if not keeps_old and len(matches) > 1:  # bindings with the same key would give the same rows again
            matches = list(dict(zip(map(id, matches), matches, strict=True)).values())
        budget.spend(sum(map(len, matches)))
        if self._repeats:
            matches = list(map(self._consistent, matches))
        if not keeps_old:
            return self._project(matches[0] if len(matches) == 1 else list(chain.from_iterable(matches)))
        assert make
        return {make(binding + row) for binding, rows in zip(bindings, matches, strict=True) for row in rows}

    def _project(self, rows: Collection[Row]) -> Collection[Row]:
        make, _ = self._output
        return set(map(make, rows)) if make else rows

    def _consistent(self, rows: Collection[Row]) -> Collection[Row]:
        """The rows that have one value for a variable wherever it stands."""
        return [row for row in rows if all(row[first] == row[again] for first, again in self._repeats)]


class _Tally(_Step):
    """Keeps the bindings that meet a count."""

    def __init__(self, stage: _Stage, position: int) -> None:
        count = stage.body[position]
        assert isinstance(count, Count)
        self._count = count
        member = ~count.member if count.member and count.all_but else count.member
        body = (count.over, member) if member else (count.over,)
        self._counted = _Stage((*count.keys, count.counted), body, tuple(_names(count)))
        self._key = _reader(count.keys, stage.layout, row_getter)
        self._key_of_counted = row_getter(tuple(range(len(count.keys))))
        self.following = stage.without(position, stage.layout)

    def run(self, bindings: Collection[Row], tables: Tables, budget: Budget) -> Collection[Row]:
        keys = list(map(self._key, bindings))
        counted = self._counted.run(set(keys), tables, budget)  # type: ignore[arg-type]
        tallies = map(Counter[Hashable](map(self._key_of_counted, counted)).get, keys, repeat(0))
        number = self._count.number
        return list(compress(bindings, map(number.__ge__ if self._count.all_but else number.__le__, tallies)))
