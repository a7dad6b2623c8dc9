"""The circuit: shapes as gates, each of which has a value at every node of its guard."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ...rdf.terms import Term
from ...shapes.leaves import Leaf
from ...shapes.paths import Path
from ...shapes.schema import Rule
from ...support.records import record
from ..walks import Step


class Wire(NamedTuple):
    """One input of a gate."""

    gate: str
    negations: int = 0  # at most two
    inductive: bool = False  # part of a path, so a cycle of such wires proves nothing under any semantics

    def through(self, alias: Wire) -> Wire:
        """This wire, led on through a gate whose only input is `alias`."""
        if not self.negations and (self.inductive or not alias.inductive):
            return alias
        negations = self.negations + alias.negations
        return Wire(alias.gate, negations - 2 if negations > 2 else negations, self.inductive and alias.inductive)

    def __invert__(self) -> Wire:
        return Wire(self.gate, 1 if self.negations == 2 else self.negations + 1)


@record
class Junction:
    """All of the wires hold at the node, or any does."""

    every: bool
    wires: tuple[Wire, ...]


@record
class Threshold:
    """The wire holds at `count` or more of the node's neighbours."""

    count: int
    step: Step
    wire: Wire
    path: Path | None = None  # to the neighbours, where the count is above one


@record
class Gate:
    name: str
    guard: str
    form: Junction | Threshold | Leaf
    rule: Rule  # the one that it is part of
    dangerous: bool = False

    @property
    def owner(self) -> Term:
        return self.rule.owner

    @property
    def wires(self) -> tuple[Wire, ...]:
        if isinstance(self.form, Junction):
            return self.form.wires
        return (self.form.wire,) if isinstance(self.form, Threshold) else ()


TRUE = Junction(every=True, wires=())


@record
class Circuit:
    gates: Mapping[str, Gate]
    outputs: Mapping[Term, Wire]  # the value of each shape and helper
    operands: Mapping[Term, Wire]  # for those that are quantifiers, the value of the body

    def inputs_of(self, gate: str) -> list[str]:
        return [wire.gate for wire in self.gates[gate].wires]
