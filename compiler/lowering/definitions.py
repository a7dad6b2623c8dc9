"""Holds the relations of one compilation, and the helpers that their rules are written with.

A relation is named at once, and its rules are written only when something needs them.

>>> definitions = Definitions()
>>> adult = ~member_of("minor")
>>> name = definitions.derive("key", "voter", NODE, lambda: "who votes", lambda: clause((X,), *adult.on("citizen")))
>>> print_rules(definitions, name)
voter(X) :- citizen(X), not minor(X).
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping

from ..rules.inputs import Input
from ..rules.ir import Argument, Atom, Binding, Clause, Literal, Program, Relation, Var, X
from ..support.names import RelationNames
from ..support.records import record

NODE = ("node",)
PAIR = ("node", "value")


class Definitions(Mapping[str, Relation]):
    """Maps names to relations, and builds each relation when it is first looked up. Threads may share it."""

    def __init__(self) -> None:
        self._names = RelationNames()
        self._by_key: dict[Hashable, str] = {}
        self._columns: dict[str, tuple[str, ...]] = {}
        self._builders: dict[str, Callable[[], Relation]] = {}
        self._built: dict[str, Relation] = {}
        self._guards: dict[str, str] = {}
        self._sources: dict[str, Input] = {}
        self._lock = threading.RLock()
        self.schedules: dict[Hashable, object] = {}  # see `Program.schedules`

    def derive(
        self,
        key: Hashable,
        hint: str,
        columns: tuple[str, ...],
        about: Callable[[], str],
        clauses: Callable[[], Iterable[Clause]],
        view: bool = False,
        guard: str | None = None,
        binding: Binding = Binding.GUARDED,
        stands_for: str | None = None,
    ) -> str:
        """Name the relation that `key` stands for. Asking again gives the same one, which is how work is shared.

        If the relation has no rows unless some `guard` has, its rules need not be written while that has none.
        """
        name = self._declare(
            key,
            hint,
            columns,
            lambda name: Relation(
                name, columns, about, tuple(dict.fromkeys(clauses())), view=view, binding=binding, stands_for=stands_for
            ),
        )
        if guard:
            self._guards[name] = guard
        return name

    def supply(
        self,
        source: Input,
        hint: str,
        columns: tuple[str, ...],
        about: Callable[[], str],
        binding: Binding = Binding.GUARDED,
    ) -> str:
        """Name a relation that the runtime supplies."""
        name = self._declare(
            source, hint, columns, lambda name: Relation(name, columns, about, input=source, binding=binding)
        )
        self._sources[name] = source
        return name

    def name_of(self, key: Hashable) -> str | None:
        """Return the name of the relation that the key stands for, or None if it has not been named."""
        return self._by_key.get(key)

    def source_of(self, name: str) -> Input | None:
        """Return the input that supplies the relation, or None for a derived one. This writes no rules."""
        return self._sources.get(name)

    def _declare(self, key: Hashable, hint: str, columns: tuple[str, ...], build: Callable[[str], Relation]) -> str:
        with self._lock:
            name = self._by_key.get(key)
            if name is None:
                name = self._by_key[key] = self._names.fresh(hint)
                self._columns[name] = columns
                self._builders[name] = lambda: build(name)
            return name

    def columns(self, name: str) -> tuple[str, ...]:
        return self._columns[name]

    def program(self, *outputs: str) -> Program:
        """Return the program that computes these relations."""
        return Program(self, outputs, self._guards, self.schedules)

    def __getitem__(self, name: str) -> Relation:
        if name not in self._built:
            with self._lock:
                if name not in self._built:
                    self._built[name] = self._builders[name]()
        return self._built[name]

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._builders))

    def __len__(self) -> int:
        return len(self._builders)


@record
class Condition:
    """A condition on the node `X`: an atom, or a truth value. It is right only for the nodes of some guard."""

    test: Atom | bool
    within: str | None = None  # a guard known to hold for every node in the atom's relation

    def __invert__(self) -> Condition:
        return Condition(not self.test if isinstance(self.test, bool) else ~self.test, self.within)

    def at(self, node: Var) -> Atom | bool:
        """Return the test with another variable in the place of `X`."""
        if isinstance(self.test, bool) or node == X:
            return self.test
        arguments = tuple(node if argument == X else argument for argument in self.test.arguments)
        return Atom(self.test.relation, arguments, self.test.negated)

    def on(self, guard: str) -> tuple[Atom | bool, ...]:
        """Return the body of a rule that lists the guard's nodes that meet the condition."""
        if isinstance(self.test, Atom) and not self.test.negated and self.within == guard:
            return (self.test,)
        return Atom(guard, (X,)), self.test


ALWAYS = Condition(True)


def member_of(relation: str, within: str | None = None) -> Condition:
    """Return the condition that the node is in the unary relation."""
    return Condition(Atom(relation, (X,)), within)


def clause(head: tuple[Argument, ...], *body: Literal | bool) -> Iterator[Clause]:
    """Yield the rule with this head and body, leaving out parts that are `True`. Yield nothing if a part is `False`."""
    if not any(part is False for part in body):
        yield Clause(head, tuple(dict.fromkeys(part for part in body if not isinstance(part, bool))))
