"""Classifies the cycles of a circuit, and decides whether the partial model is enough to settle the targets.

A gate has two sides: where it is known true, and where it is known false. A negation leads from one side to the
other. Each cycle of sides is a least, a greatest or an alternating fixpoint.

>>> {loop.fixpoint.name for loop in plan_of("A :- SOME p A; A(ann)?").sides.loops.values()}
{'LEAST'}
>>> sorted({loop.fixpoint.name for loop in plan_of("A :- SOME p A OR ALL q A; A(ann)?").sides.loops.values()})
['ALTERNATING', 'LEAST']
>>> plan_of("A :- SOME p NOT A; A(ann)?").obstacle.cause
'a cycle has an odd number of negations'
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from ...rdf.terms import Term
from ...shapes.semantics import Setting
from ...support.graphs import cycles, odd_cycle, reachable, shortest_walk
from ...support.records import record
from .gates import Circuit, Wire

Side: TypeAlias = tuple[str, bool]


class Fixpoint(Enum):
    LEAST = auto()
    GREATEST = auto()  # falsity along founded wires alone: the complement is a least fixpoint
    ALTERNATING = auto()  # both at once, which no stratified program can express


@dataclass(frozen=True, slots=True, eq=False)
class Loop:
    """A strongly connected set of sides, and the kind of fixpoint that defines them."""

    sides: list[Side]
    fixpoint: Fixpoint


class Sides:
    """The dependencies between the true and the false sides of a circuit's gates.

    With `founded`, the sides are those of the well-founded model; without, those of the Kleene fixpoint.
    """

    def __init__(self, circuit: Circuit, founded: bool) -> None:
        self.circuit = circuit
        self.founded = founded
        self.users: dict[str, list[str]] = defaultdict(list)
        inputs = {name: [wire.gate for wire in gate.wires] for name, gate in circuit.gates.items()}
        for name, read in inputs.items():
            for each in read:
                self.users[each].append(name)
        cyclic = list(cycles((name for name, read in inputs.items() if read), inputs.__getitem__))
        self.choice_cycles = [component for component in cyclic if self._allows_choice(component)]
        # Any other gate is true exactly where it is not false, so it needs one side only.
        self.undetermined = self.above(gate for component in self.choice_cycles for gate in component)
        on_cycles = [gate for component in cyclic for gate in component]
        # Each gate on a cycle of founded wires, with the gates that it shares such cycles with.
        self.founded_cycles: dict[str, frozenset[str]] = {}
        for component in cycles(on_cycles, self._founded_inputs):
            self.founded_cycles.update(dict.fromkeys(component, frozenset(component)))
        self.loops: dict[Side, Loop] = {}
        starts = (self.side(Wire(gate), value) for gate in on_cycles for value in (True, False))
        for sides in cycles(starts, self.inputs_of):
            self.loops.update(dict.fromkeys(sides, Loop(sides, self._fixpoint(sides))))

    def is_founded(self, wire: Wire) -> bool:
        """Return true if what the wire carries must be proved first, rather than assumed."""
        return wire.inductive or (self.founded and not wire.negations)

    def above(self, gates: Iterable[str]) -> dict[str, None]:
        """Return these gates, and all that depend on them."""
        return reachable(gates, lambda gate: self.users.get(gate, ()))

    def side(self, wire: Wire, value: bool) -> Side:
        """Return the side that tells where the wire is known to have the value."""
        return wire.gate, wire.gate not in self.undetermined or value != (wire.negations == 1)

    def inputs_of(self, side: Side) -> list[Side]:
        gate, value = side
        return [self.side(wire, value) for wire in self.circuit.gates[gate].wires]

    def may_be_unfounded(self, side: Side) -> bool:
        """Return true if the side needs the runtime's search for unfounded atoms."""
        gate, value = side
        loop = self.loops.get(side)
        return bool(loop and loop.fixpoint is Fixpoint.ALTERNATING and not value and gate in self.founded_cycles)

    def _founded_inputs(self, gate: str) -> list[str]:
        return [wire.gate for wire in self.circuit.gates[gate].wires if self.is_founded(wire)]

    def _allows_choice(self, component: list[str]) -> bool:
        members = set(component)
        wires = (wire for gate in component for wire in self.circuit.gates[gate].wires)
        return any(wire.gate in members and not self.is_founded(wire) for wire in wires)

    def _fixpoint(self, sides: list[Side]) -> Fixpoint:
        if not any(gate in self.founded_cycles and not value for gate, value in sides):
            return Fixpoint.LEAST
        members = set(sides)
        founded_throughout = all(
            self.is_founded(wire)
            for gate, value in sides
            for wire in self.circuit.gates[gate].wires
            if self.side(wire, value) in members
        )
        return Fixpoint.GREATEST if founded_throughout else Fixpoint.ALTERNATING


@record
class Obstacle:
    """The reason why no single stratified program settles the targets."""

    cause: str
    cycle: tuple[Term, ...]  # the user's shapes, in order
    needs_search: bool  # otherwise, evaluating the program again and again is enough


def polarities(sides: Sides, targets: Iterable[Wire]) -> dict[str, set[bool]]:
    """Return, for each undetermined gate that the targets depend on, the values of it that help them to hold."""
    needed: dict[str, set[bool]] = {}
    starts = (sides.side(wire, True) for wire in targets if wire.gate in sides.undetermined)
    for gate, value in reachable(starts, sides.inputs_of):
        if gate in sides.undetermined:
            needed.setdefault(gate, set()).add(value)
    return needed


def find_obstacle(
    sides: Sides, setting: Setting, targets: Iterable[Wire], needed: Mapping[str, set[bool]]
) -> Obstacle | None:
    """Return why one stratified program cannot settle the targets, or None if it can.

    `needed` has the `polarities` of the targets.
    """
    gates = sides.circuit.gates

    def obstacle(cause: str, cycle: Iterable[str], needs_search: bool = True) -> Obstacle:
        return Obstacle(cause, tuple(dict.fromkeys(gates[gate].owner for gate in cycle)), needs_search)

    def cycle_through(gate: str) -> list[str]:
        return shortest_walk(gate, gate, sides.circuit.inputs_of) or [gate]

    for component in sides.choice_cycles if setting.total else ():
        if cycle := odd_cycle(component, lambda gate: ((wire.gate, wire.negations) for wire in gates[gate].wires)):
            return obstacle("a cycle has an odd number of negations", cycle)
    # If each gate is needed with one value only, one assignment meets all needs and another meets none, and the
    # partial model shows both.
    for component in sides.choice_cycles if setting.total or setting.brave else ():
        if len(needed.get(component[0], ())) > 1:
            return obstacle("the targets need a cycle both to hold and to fail", cycle_through(component[0]))
    if all(loop.fixpoint is not Fixpoint.ALTERNATING for loop in sides.loops.values()):
        return None
    for side in reachable((sides.side(wire, not setting.brave) for wire in targets), sides.inputs_of):
        if side in sides.loops and sides.loops[side].fixpoint is Fixpoint.ALTERNATING:
            cause = "a cycle mixes steps that need a founded proof with steps that do not"
            return obstacle(cause, cycle_through(side[0]), needs_search=False)
    return None
