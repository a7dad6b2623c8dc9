"""Writes the rules that read the verdicts and the assignment off the gates.

>>> plan = plan_of("A :- SOME p ADom; A(ann)?")
>>> verdicts = Verdicts(plan, searched=False)
>>> print_rules(plan.definitions, verdicts.valid(), verdicts.invalid())
valid("<A>", X) :- target_A(X), edge_p(X, _).
invalid("<A>", X) :- target_A(X), not edge_p(X, _).
"""

from collections.abc import Callable, Iterable, Iterator

from ...rdf.terms import Term
from ...rules.ir import Atom, Clause, X, atom
from ..circuit.gates import Wire
from ..definitions import NODE, Condition, clause
from ..plan import Plan

_ATOM = ("shape", "node")


class Verdicts:
    """Names relations of pairs of a shape and a node, such as the valid targets.

    They read the partial model alone, or, if `searched`, also what a search has added to it.
    """

    def __init__(self, plan: Plan, searched: bool) -> None:
        self.plan = plan
        self.value: Callable[[Wire, bool], Condition] = (
            plan.open_atoms.after_search if searched else plan.without_search
        )

    def valid(self) -> str:
        return self._of_targets(
            "valid",
            "the targets that hold",
            lambda shape, wire: clause((shape, X), *self.value(wire, True).on(self.plan.targets[shape])),
        )

    def invalid(self) -> str:
        return self._of_targets(
            "invalid",
            "the targets that fail",
            lambda shape, wire: clause((shape, X), *(~self.value(wire, True)).on(self.plan.targets[shape])),
        )

    def undefined(self) -> str:
        """Name the relation of the targets that fail without being false."""

        def clauses(shape: Term, wire: Wire) -> Iterator[Clause]:
            if wire.gate in self.plan.sides.undetermined:
                yield from clause((shape, X), atom(self.invalid(), shape, X), (~self.value(wire, False)).test)

        return self._of_targets("undefined", "the targets that fail without being false", clauses)

    def circular(self) -> str:
        """Name the relation of the targets that are false only for lack of a founded proof."""

        def clauses(shape: Term, wire: Wire) -> Iterator[Clause]:
            if wire.gate in self.plan.needs_foundation:
                refuted = self.plan.model.known(wire, False)
                arguable = ~self.plan.kleene_model.known(wire, False)
                yield from clause((shape, X), atom(self.invalid(), shape, X), refuted.test, arguable.test)

        return self._of_targets("circular", "the targets that are false only for lack of a founded proof", clauses)

    def everything(self) -> list[str]:
        """Return the relations that give every shape's value, whether or not a target needs it."""
        tests = (self.value(self.plan.circuit.outputs[shape], True).test for shape in self.plan.schema.shapes)
        return [test.relation for test in tests if isinstance(test, Atom)]

    def assignment(self) -> str:
        """Name the relation of each shape's value, true, false or undefined, at each node where it is evaluated."""

        def clauses() -> Iterator[Clause]:
            for shape in self.plan.schema.shapes:
                wire, guard = self.plan.circuit.outputs[shape], self.plan.guards[shape]
                true, false = self.value(wire, True), self.value(wire, False)
                yield from clause((shape, X, "true"), *true.on(guard))
                yield from clause((shape, X, "false"), *false.on(guard))
                if true != ~false:
                    yield from clause((shape, X, "undefined"), atom(guard, X), (~true).test, (~false).test)

        return self._derive("assignment", (*_ATOM, "value"), "each shape's value where it is evaluated", clauses)

    def relevant(self) -> str:
        """Name the relation of the nodes where some shape is evaluated."""

        def clauses() -> Iterator[Clause]:
            return (Clause((X,), (atom(guard, X),)) for guard in self.plan.guards.values())

        return self._derive("relevant", NODE, "the nodes where some shape is evaluated", clauses)

    def _of_targets(self, name: str, about: str, clauses: Callable[[Term, Wire], Iterable[Clause]]) -> str:
        outputs = self.plan.circuit.outputs
        return self._derive(
            name, _ATOM, about, lambda: (rule for shape in self.plan.targets for rule in clauses(shape, outputs[shape]))
        )

    def _derive(self, name: str, columns: tuple[str, ...], about: str, clauses: Callable[[], Iterable[Clause]]) -> str:
        return self.plan.definitions.derive((name, self.value), name, columns, lambda: about, clauses)
