"""Decides whether the bound settles the targets, and if not, says why."""

from collections.abc import Iterable, Mapping

from ...rdf.terms import Term
from ...shapes.semantics import Setting
from ...support.graphs import odd_cycle, reachable, shortest_walk
from ...support.records import record
from .gates import Wire
from .sides import Fixpoint, Sides


@record
class Obstacle:
    cause: str
    cycle: tuple[Term, ...]  # the user's shapes, in order
    needs_search: bool  # otherwise, evaluating the program again and again is enough


def polarities(sides: Sides, targets: Iterable[Wire]) -> dict[str, set[bool]]:
    """The values that the targets would like each undetermined gate to have."""
    wishes: dict[str, set[bool]] = {}
    starts = (sides.side(wire, True) for wire in targets if wire.gate in sides.undetermined)
    for gate, value in reachable(starts, sides.inputs_of):
        if gate in sides.undetermined:
            wishes.setdefault(gate, set()).add(value)
    return wishes


def find_obstacle(
    sides: Sides, setting: Setting, targets: Iterable[Wire], wishes: Mapping[str, set[bool]]
) -> Obstacle | None:
    """None if one stratified program settles the targets."""
    gates = sides.circuit.gates

    def obstacle(cause: str, cycle: Iterable[str], needs_search: bool = True) -> Obstacle:
        return Obstacle(cause, tuple(dict.fromkeys(gates[gate].owner for gate in cycle)), needs_search)

    def cycle_through(gate: str) -> list[str]:
        return shortest_walk(gate, gate, sides.circuit.inputs_of) or [gate]

    for component in sides.choice_cycles if setting.total else ():
        if cycle := odd_cycle(component, lambda gate: ((wire.gate, wire.negations) for wire in gates[gate].wires)):
            return obstacle("a cycle has an odd number of negations", cycle)
    # With one wish each, one assignment grants them all and another denies them all, and the bound shows both.
    for component in sides.choice_cycles if setting.total or setting.brave else ():
        if len(wishes.get(component[0], ())) > 1:
            return obstacle("the targets need a cycle both to hold and to fail", cycle_through(component[0]))
    if all(loop.fixpoint is not Fixpoint.ALTERNATING for loop in sides.loops.values()):
        return None
    for side in reachable((sides.side(wire, not setting.brave) for wire in targets), sides.inputs_of):
        if side in sides.loops and sides.loops[side].fixpoint is Fixpoint.ALTERNATING:
            cause = "a cycle mixes steps that need a founded proof with steps that do not"
            return obstacle(cause, cycle_through(side[0]), needs_search=False)
    return None
