"""Adapts a circuit to a graph that has been read only in part.

A threshold becomes undefined at a node whose neighbours have not been read. Whatever the partial model still decides
is decided in that of the whole graph too, whatever those neighbours turn out to be.

>>> plan = plan_of("A :- SOME ^p ADom; A(ann)?")
>>> frontier = Frontier(plan.definitions)
>>> [name for name in frontier.added_to(plan.circuit).gates if name not in plan.circuit.gates]
['A any', 'A unread', 'A undefined', 'A as read', 'A if read', 'A if unread']
>>> frontier.relations
{('<http://example.org/p>', True): 'unread_edge_p'}
"""

from dataclasses import replace

from ...rules.inputs import Edges, Feedback
from ...shapes.expressions import All, AtLeast, Quantifier
from ...shapes.leaves import Leaf
from ...shapes.paths import Inverse, Predicate, passes_triple_terms, push_inverses
from ..definitions import PAIR, Definitions
from ..walks import Step
from .gates import TRUE, Circuit, Gate, Junction, Threshold, Wire


def can_be_undefined(quantifier: Quantifier, all_ends_needed: bool) -> bool:
    """Return true if the quantifier can be left undefined where its path has not been read to the end.

    That is so if each step of the path is a threshold of its own. With `all_ends_needed`, the quantifier must stay
    undefined until all ends of the path are known.
    """
    if passes_triple_terms(quantifier.path):
        return False
    if isinstance(push_inverses(quantifier.path), Predicate | Inverse):
        return True
    at_most_one = isinstance(quantifier, All) or quantifier.count <= (1 if isinstance(quantifier, AtLeast) else 0)
    return at_most_one and not all_ends_needed


class Frontier:
    """Names the inputs by which the runtime says where edges have not been read."""

    def __init__(self, definitions: Definitions) -> None:
        self._define = definitions
        # For a predicate and whether it is followed backwards, the relation that pairs each unread node with itself.
        self.relations: dict[tuple[str, bool], str] = {}

    def added_to(self, circuit: Circuit) -> Circuit:
        """Return the circuit with each threshold on a predicate made undefined at the unread nodes."""
        gates: dict[str, Gate] = {}
        for gate in circuit.gates.values():
            unread = self._unread(gate.form.step) if isinstance(gate.form, Threshold) else None
            gates.update((part.name, part) for part in (_undefined_at(unread, gate) if unread else [gate]))
        return replace(circuit, gates=gates)

    def _unread(self, step: Step) -> str | None:
        """Name the input of the nodes where the step has not been read, or return None if it is not along a predicate.

        A threshold on any other relation has its whole path read before it is evaluated.
        """
        edges = self._define.source_of(step.relation)
        if not isinstance(edges, Edges):
            return None
        key = edges.predicate, step.backwards
        about = f"where {step.relation} has not been read {'backwards' if step.backwards else 'forwards'}"
        self.relations[key] = self._define.supply(Feedback(about), f"unread_{step.relation}", PAIR, lambda: about)
        return self.relations[key]


def _undefined_at(unread: str, gate: Gate) -> list[Gate]:
    """Return the gates of `(NOT unread AND gate) OR (unread AND undefined)`.

    The new wires leave each cycle as founded as it was.
    """

    def wire(role: str) -> Wire:
        return Wire(f"{gate.name} {role}", inductive=True)

    forms: dict[str, Junction | Threshold | Leaf] = {
        "any": TRUE,
        "unread": Threshold(1, Step(unread), wire("any")),
        "undefined": Junction(True, (~wire("undefined"),)),
        "as read": gate.form,
        "if read": Junction(True, (~wire("unread"), wire("as read"))),
        "if unread": Junction(True, (wire("unread"), wire("undefined"))),
    }
    parts = [replace(gate, name=wire(role).gate, form=form) for role, form in forms.items()]
    return [*parts, replace(gate, form=Junction(False, (wire("if read"), wire("if unread"))))]
