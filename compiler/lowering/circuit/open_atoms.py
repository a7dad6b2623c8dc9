"""Rules that write out the atoms which the bound leaves open, as a ground circuit for the solver."""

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
    if isinstance(gate.form, Threshold):
        return str(gate.form.count)
    return EVERY if isinstance(gate.form, Junction) and gate.form.every else "1"


class OpenAtoms:
    def __init__(self, model: PartialModel, targets: Mapping[Term, str], definitions: Definitions) -> None:
        self._model = model
        self._targets = targets
        self._define = definitions
        self._all_gates = model.sides.circuit.gates
        self.gates = [gate for gate in self._all_gates.values() if gate.name in model.sides.undetermined]

    def atoms(self) -> str:
        return self._listing(
            "open_atom",
            ("gate", "node"),
            "the atoms that the bound leaves open",
            lambda gate: clause((gate.name, X), atom(self._open(gate.name), X)),
        )

    def wires(self) -> str:
        def clauses(gate: Gate) -> Iterator[Clause]:
            for wire, edge, end in self._open_wires(gate):
                head = (gate.name, X, wire.gate, end, self._reading(wire))
                yield from clause(head, atom(self._open(gate.name), X), edge, atom(self._open(wire.gate), end))

        return self._listing("open_wire", ("gate", "node", "source", "value", "reading"), "their open inputs", clauses)

    def givens(self) -> str:
        def clauses(gate: Gate) -> Iterator[Clause]:
            if isinstance(gate.form, Threshold) and gate.form.count > 1:
                holds = self._model.known(gate.form.wire, True).at(Y)
                yield from clause(
                    (gate.name, X, Y), atom(self._open(gate.name), X), gate.form.step.between(X, Y), holds
                )

        return self._listing("counted", ("gate", "node", "value"), "the neighbours that count already", clauses)

    def solved(self) -> str:
        about = "the solver's value for each open atom, if it has one"
        return self._define.supply(Feedback("solved"), "solved", ("gate", "node", "value"), lambda: about)

    def after_search(self, wire: Wire, value: bool) -> Condition:
        """Where the wire has the value, by the bound or by the solver."""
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
        about = "the atoms of the parts that have no assignment"
        return self._define.supply(Feedback("paradoxes"), "paradox", ("gate", "node"), lambda: about)

    def open_targets(self) -> str:
        return self._targets_in("open_target", "the targets that the bound leaves open", self._open)

    def touched_targets(self) -> str:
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
        """Each wire that may be open, with the edge from `X` to the node where it is read."""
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
