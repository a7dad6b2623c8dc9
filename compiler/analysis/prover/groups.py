"""Puts a group of mutually recursive shapes in a form that does not depend on their names or order.

So a cycle that both sets of shapes have is recognised. The rankings that rule out circular proofs are made here too.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...shapes.paths import Path
from ...support.graphs import cycles, odd_cycle, reachable
from ...support.records import record
from .formulas import Formula, Formulas, FromEnds, FromParts, Premise, Ranking

_REFINEMENTS = 8


class Value(NamedTuple):
    """A three-valued formula: where it is true, and where it is not false. For two values these are the same."""

    lower: Formula
    upper: Formula

    def __invert__(self) -> "Value":
        return Value(-self.upper, -self.lower)


class MemberOperand(NamedTuple):
    """An operand of a gate that is itself a member of the group, with the number of negations on it."""

    member: int
    negations: int


@record
class Gate:
    """The one operator of a normalized rule: AND, OR, or with a path, a count that may be negated."""

    values: tuple[Value, ...]
    links: tuple[MemberOperand, ...]
    every: bool = True
    path: Path | None = None
    count: int = 0
    negated: bool = False

    def weighted_links(self) -> Iterator[tuple[int, int]]:
        """Yield each member that the gate reads, with the number of negations on the way."""
        return ((member, negations + self.negated) for member, negations in self.links)

    def operands(self, members: Sequence[Value]) -> list[Value]:
        return [*(~members[member] if count % 2 else members[member] for member, count in self.links), *self.values]

    def evaluate(self, formulas: Formulas, members: Sequence[Value] = ()) -> Value:
        """Return the gate's value, given the values of the members."""
        operands = self.operands(members)
        if self.path is None:
            combine = formulas.all_of if self.every else formulas.any_of
            return Value(combine(value.lower for value in operands), combine(value.upper for value in operands))
        counted = Value(*(formulas.at_least(self.count, self.path, bound) for bound in operands[0]))
        return ~counted if self.negated else counted


@record
class Recursion:
    """The gates of one strongly connected component. A member is a position among them."""

    gates: tuple[Gate, ...]

    def has_negation(self) -> bool:
        return any(negations for gate in self.gates for _, negations in gate.weighted_links())

    def is_odd(self) -> bool:
        """Return whether some cycle has an odd number of negations."""
        return odd_cycle(range(len(self.gates)), lambda member: self.gates[member].weighted_links()) is not None

    def has_undefined_input(self) -> bool:
        return any(value.lower != value.upper for gate in self.gates for value in gate.values)

    def sides_with(self, member: int, truth: bool) -> list[tuple[int, bool]]:
        """Return each member with the truth value that supports this member having the value `truth`."""

        def implied(side: tuple[int, bool]) -> Iterator[tuple[int, bool]]:
            return ((used, side[1] != (count % 2 == 1)) for used, count in self.gates[side[0]].weighted_links())

        return list(reachable([(member, truth)], implied))

    def founded(self, values: Sequence[Value]) -> Ranking:
        """Return the ranking by which each true member needs a proof that is not circular, once negations are fixed."""
        loop_of = self._positive_loops()

        def step(member: int) -> FromParts | FromEnds:
            def is_earlier(used: int, negations: int) -> bool | None:
                return True if not negations and loop_of.get(used) == loop_of[member] else None

            return self._step(values, member, True, is_earlier)

        return {values[member].lower: step(member) for member in loop_of}

    def swapped(self) -> "Recursion":
        """Return the group with each input's lower and upper value swapped, so that `true` stands for `not false`."""
        return Recursion(tuple(replace(g, values=tuple(Value(v.upper, v.lower) for v in g.values)) for g in self.gates))

    def forced(self, values: Sequence[Value], sides: Sequence[tuple[int, bool]], founded: bool) -> Ranking:
        """Return the ranking by which members have these truth values only where the partial model gives them.

        That is the well-founded model if `founded`, and otherwise Kleene's fixpoint.
        """
        loop_of = self._positive_loops() if founded else {}

        def step(member: int, truth: bool) -> FromParts | FromEnds:
            def is_earlier(used: int, negations: int) -> bool:
                # The members of an unfounded set turn false together.
                return truth or negations > 0 or loop_of.get(used, -1) != loop_of.get(member)

            return self._step(values, member, truth, is_earlier)

        return {(values[member] if truth else ~values[member]).lower: step(member, truth) for member, truth in sides}

    def _positive_loops(self) -> dict[int, int]:
        """Map each member on a cycle without negations to one representative of its loop."""

        def successors(member: int) -> list[int]:
            return [used for used, negations in self.gates[member].weighted_links() if not negations]

        return {member: loop[0] for loop in cycles(range(len(self.gates)), successors) for member in loop}

    def _step(
        self, values: Sequence[Value], member: int, truth: bool, earlier: Callable[[int, int], bool | None]
    ) -> FromParts | FromEnds:
        gate = self.gates[member]
        wanted = truth != gate.negated
        ranks = [*(earlier(*link) for link in gate.weighted_links()), *(None for _ in gate.values)]
        premises = tuple(
            Premise((operand if wanted else ~operand).lower, rank)
            for operand, rank in zip(gate.operands(values), ranks, strict=True)
        )
        if gate.path is None:
            return FromParts(gate.every == truth, premises)
        return FromEnds(not wanted, gate.count, gate.path, premises[0])


def canonical(
    gates: Sequence[Gate], labels: Sequence[str], palette: dict[Hashable, int]
) -> tuple[Recursion, list[int]]:
    """Sort the gates by structure, and return the group with the gates' old positions in their new order.

    Equal groups are isomorphic whatever the order. The sorting makes isomorphic ones equal, nearly always.
    """
    colours = [palette.setdefault(replace(gate, links=()), len(palette)) for gate in gates]
    for _ in range(_REFINEMENTS):
        before = len(set(colours))
        views = [
            (colour, *sorted([(colours[member], count) for member, count in gate.links]))
            for colour, gate in zip(colours, gates, strict=True)
        ]
        colours = [palette.setdefault(view, len(palette)) for view in views]
        if len(set(colours)) == before:
            break

    def key(member: int) -> tuple[int, str]:
        return colours[member], labels[member]

    def successors(member: int) -> list[int]:
        return sorted((link.member for link in gates[member].links), key=key)

    order = list(reachable([min(range(len(gates)), key=key)], successors))
    places = {old: new for new, old in enumerate(order)}
    return Recursion(tuple(_renumbered(gates[old], places) for old in order)), order


def _renumbered(gate: Gate, numbers: Mapping[int, int]) -> Gate:
    return replace(gate, links=tuple(sorted(MemberOperand(numbers[member], count) for member, count in gate.links)))
