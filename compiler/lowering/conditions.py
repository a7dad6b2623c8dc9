"""Conditions on one node, and the rules made of them."""

from __future__ import annotations

from collections.abc import Iterator

from ..rules.ir import Argument, Atom, Clause, Literal, Var, X
from ..support.records import record


@record
class Condition:
    """An atom about the node `X`, or a truth value. Only the nodes of some guard may be asked about."""

    test: Atom | bool
    within: str | None = None  # a guard known to hold for every node in the atom's relation

    def __invert__(self) -> Condition:
        return Condition(not self.test if isinstance(self.test, bool) else ~self.test, self.within)

    def at(self, node: Var) -> Atom | bool:
        if isinstance(self.test, bool) or node == X:
            return self.test
        arguments = tuple(node if argument == X else argument for argument in self.test.arguments)
        return Atom(self.test.relation, arguments, self.test.negated)

    def on(self, guard: str) -> tuple[Atom | bool, ...]:
        """The body that lists the guard's nodes that meet the condition."""
        if isinstance(self.test, Atom) and not self.test.negated and self.within == guard:
            return (self.test,)
        return Atom(guard, (X,)), self.test


ALWAYS = Condition(True)


def member_of(relation: str, within: str | None = None) -> Condition:
    return Condition(Atom(relation, (X,)), within)


def clause(head: tuple[Argument, ...], *body: Literal | bool) -> Iterator[Clause]:
    """The rule, unless a part of its body is plainly false."""
    if not any(part is False for part in body):
        yield Clause(head, tuple(dict.fromkeys(part for part in body if not isinstance(part, bool))))
