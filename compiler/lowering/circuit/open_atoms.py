"""Writes the rules that list what the partial model leaves open, as a ground circuit for the solver.

An atom is a gate at a node. It is open if it is neither proved nor refuted.

>>> plan = plan_of("A :- SOME p NOT A; A(ann)?")
>>> print_rules(plan.definitions, plan.open_atoms.atoms(), "open_A", plan.open_atoms.wires())
open_atom("A", X) :- open_A(X).
open_A(X) :- magic_A(X), not proved_A(X), not refuted_A(X).
open_wire("A", X, "A", Y, "negated") :- open_A(X), edge_p(X, Y), open_A(Y).
"""

from collections.abc import Callable, Iterable, Iterator, Mapping

from ...rdf.terms import Term
from ...rules.inputs import Feedback
from ...rules.ir import Atom, Clause, Var, X, Y, atom
from ..definitions import NODE, Condition, Definitions, clause, member_of
from .gates import Gate, Junction, Threshold, Wire
from .partial_model import PartialModel

# What a gate needs of its inputs, if not a number of them.
EVERY = "every"
# How a wire reads its atom: as proved, as not holding, or as holding, proved or not.
FOUNDED, NEGATED, ASSUMED = "founded", "negated", "assumed"


def need(gate: Gate) -> str:
    """Return how many of its inputs must hold for the gate to hold, as the solver reads it: a number or `EVERY`."""
    if isinstance(gate.form, Threshold):
        return str(gate.form.count)
    return EVERY if isinstance(gate.form, Junction) and gate.form.every else "1"


class OpenAtoms:
    """Names the relations that go to the solver, and those that read its answer."""

    def __init__(self, model: PartialModel, targets: Mapping[Term, str], definitions: Definitions) -> None:
        self._model = model
        self._targets = targets
        self._define = definitions
        self._all_gates = model.sides.circuit.gates
        self.gates = [gate for gate in self._all_gates.values() if gate.name in model.sides.undetermined]

    def atoms(self) -> str:
        """Name the relation of the open atoms."""
        return self._listing(
            "open_atom",
            ("gate", "node"),
            "the atoms that the bound leaves open",
            lambda gate: clause((gate.name, X), atom(self._open(gate.name), X)),
        )

    def wires(self) -> str:
        """Name the relation that pairs each open atom with its open inputs, and says how it reads each."""

        def clauses(gate: Gate) -> Iterator[Clause]:
            for wire, edge, end in self._open_wires(gate):
                head = (gate.name, X, wire.gate, end, self._reading(wire))
                yield from clause(head, atom(self._open(gate.name), X), edge, atom(self._open(wire.gate), end))

        return self._listing("open_wire", ("gate", "node", "source", "value", "reading"), "their open inputs", clauses)

    def givens(self) -> str:
        """Name the relation that pairs each open count with the neighbours that are already known to count."""

        def clauses(gate: Gate) -> Iterator[Clause]:
            if isinstance(gate.form, Threshold) and gate.form.count > 1:
                holds = self._model.known(gate.form.wire, True).at(Y)
                yield from clause(
                    (gate.name, X, Y), atom(self._open(gate.name), X), gate.form.step.between(X, Y), holds
                )

        return self._listing("counted", ("gate", "node", "value"), "the neighbours that count already", clauses)

    def solved(self) -> str:
        """Name the input of the solver's value for each open atom."""
        about = "the solver's value for each open atom, if it has one"
        return self._define.supply(Feedback("solved"), "solved", ("gate", "node", "value"), lambda: about)

    def after_search(self, wire: Wire, value: bool) -> Condition:
        """Return the condition under which the wire has the value, by the partial model or by the solver."""
        if wire.gate not in self._model.sides.undetermined:
            return self._model.known(wire, value)
        name, side = self._model.sides.side(wire, value)
        guard, word = self._all_gates[name].guard, str(side).lower()

        def clauses() -> Iterator[Clause]:
            yield from clause((X,), *self._model.known(Wire(name), side).on(guard))
            yield from clause((X,), atom(self.solved(), name, X, word))

        about = f"where {name} is {word} after the search"
        return member_of(
            self._define.derive((word, name), f"{word}_{name}", NODE, lambda: about, clauses, guard=guard), guard
        )

    def paradoxes(self) -> str:
        """Name the input of the atoms in those parts of the ground circuit that have no assignment."""
        about = "the atoms of the parts that have no assignment"
        return self._define.supply(Feedback("paradoxes"), "paradox", ("gate", "node"), lambda: about)

    def open_targets(self) -> str:
        """Name the relation of the targets whose atoms are open."""
        return self._targets_in("open_target", "the targets that the bound leaves open", self._open)

    def touched_targets(self) -> str:
        """Name the relation of the targets that depend on one of the `paradoxes`."""
        return self._targets_in("touched_target", "the targets that depend on an atom in paradox", self._touched)

    def _targets_in(self, name: str, about: str, relation_of: Callable[[str], str]) -> str:
        def clauses() -> Iterator[Clause]:
            for shape, focus in self._targets.items():
                gate = self._model.sides.circuit.outputs[shape].gate
                if gate in self._model.sides.undetermined:
                    yield from clause((shape, X), atom(focus, X), atom(relation_of(gate), X))

        return self._define.derive(name, name, ("shape", "node"), lambda: about, clauses)

    def _touched(self, name: str) -> str:
        gate = self._all_gates[name]

        def clauses() -> Iterator[Clause]:
            yield from clause((X,), atom(self.paradoxes(), name, X))
            for wire, edge, end in self._open_wires(gate):
                yield from clause((X,), atom(gate.guard, X), edge, atom(self._touched(wire.gate), end))

        about = f"where {name} depends on a paradox"
        return self._define.derive(("touched", name), f"touched_{name}", NODE, lambda: about, clauses)

    def _open_wires(self, gate: Gate) -> Iterator[tuple[Wire, Atom | bool, Var]]:
        """Yield each wire that may be open, with the edge from `X` to the node where it is read, and that node."""
        for wire in gate.wires:
            if wire.gate in self._model.sides.undetermined:
                yield (wire, gate.form.step.between(X, Y), Y) if isinstance(gate.form, Threshold) else (wire, True, X)

    def _reading(self, wire: Wire) -> str:
        if wire.negations == 1:
            return NEGATED
        return FOUNDED if self._model.sides.is_founded(wire) else ASSUMED

    def _open(self, name: str) -> str:
        def clauses() -> Iterator[Clause]:
            neither = ((~self._model.known(Wire(name), value)).test for value in (True, False))
            return clause((X,), atom(self._all_gates[name].guard, X), *neither)

        about = f"where the bound leaves {name} open"
        return self._define.derive(
            ("open", name), f"open_{name}", NODE, lambda: about, clauses, guard=self._all_gates[name].guard
        )

    def _listing(
        self, name: str, columns: tuple[str, ...], about: str, clauses: Callable[[Gate], Iterable[Clause]]
    ) -> str:
        return self._define.derive(
            name, name, columns, lambda: about, lambda: (rule for gate in self.gates for rule in clauses(gate))
        )
