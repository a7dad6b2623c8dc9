"""Writes the rules that read the verdicts and the assignment off the gates.

>>> plan = plan_of("A :- SOME p ADom; A(ann)?")
>>> verdicts = Verdicts(plan, searched=False)
>>> print_rules(plan.definitions, verdicts.valid(), verdicts.invalid())
valid("<A>", X) :- target_A(X), edge_p(X, _).
invalid("<A>", X) :- target_A(X), not edge_p(X, _).

Further rules answer what messages and explanations ask of the assignment, each for many nodes at once.

>>> plan = plan_of("A :- MAX 1 p ADom; A(ann)?")
>>> print_rules(plan.definitions, neighbours(plan, Step(plan.data.edges(ex("p"))), plan.guards[ex("A")]))
asked_edge_p(X, Y) :- target_A(X), edge_p(X, Y).
"""

import math
from collections.abc import Callable, Iterable, Iterator

from ...rdf.terms import SH, Term
from ...rules.ir import ANY, Atom, Clause, X, Y, atom
from ...shapes.expressions import AtLeast, AtMost
from ...shapes.paths import can_multiply, push_inverses
from ..circuit.gates import Wire
from ..definitions import NODE, PAIR, Condition, clause
from ..plan import Plan
from ..walks import Step

_ATOM = ("shape", "node")
# Along `*` or `+`, to count all values of all nodes is quadratic. For so many failing nodes at most, a message counts
# so far past the maximum. The steps are few, as each has relations of its own in a plan.
_COUNTED_PAST_THE_MAXIMUM = ((10, None), (100, 1000), (1000, 100), (math.inf, 10))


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


def members(plan: Plan, test: Atom, guard: str) -> str:
    """Name the relation of the guard's nodes that pass a test about `X`."""
    return plan.definitions.derive(
        ("members", test, guard),
        f"asked_{test.relation}",
        NODE,
        lambda: f"the nodes of {guard} in {test.relation}",
        lambda: clause((X,), atom(guard, X), test),
    )


def neighbours(plan: Plan, step: Step, guard: str) -> str:
    """Name the relation that pairs each of the guard's nodes with the nodes one step on."""
    return plan.definitions.derive(
        ("neighbours", step, guard),
        f"asked_{step.relation}",
        PAIR,
        lambda: f"the steps along {step.relation} from {guard}",
        lambda: clause((X, Y), atom(guard, X), step.between(X, Y)),
    )


def failing_nodes(verdicts: Verdicts, rule: Term) -> str:
    """Name the relation of the nodes of the rule's guard where the rule does not hold."""
    plan = verdicts.plan

    def clauses() -> Iterator[Clause]:
        return clause((X,), *(~verdicts.value(plan.circuit.outputs[rule], True)).on(plan.guards[rule]))

    key = ("failing nodes", verdicts.value, rule)
    return plan.definitions.derive(key, "failing", NODE, lambda: "the nodes where a count fails", clauses)


def most_counted(count: AtLeast | AtMost, failing: int) -> int | None:
    """Return how many values of a path of several steps to count at each node, when `failing` nodes fail the count.

    None means all of them.
    """
    if isinstance(count, AtLeast):
        return count.count
    margin = next(margin for nodes, margin in _COUNTED_PAST_THE_MAXIMUM if failing <= nodes)
    return None if margin is None else count.count + margin


def miscounted(verdicts: Verdicts, rule: Term, count: AtLeast | AtMost, most: int | None) -> str:
    """Name the relation that pairs each node where the rule fails with the values that its count counts there.

    Of a node that has more than `most`, some may be left out.
    """
    plan = verdicts.plan

    def clauses() -> Iterator[Clause]:
        guard, operand = plan.guards[rule], plan.circuit.operands[rule]
        failing = ~verdicts.value(plan.circuit.outputs[rule], True)
        # An undefined value counts against the node either way.
        counted = verdicts.value(operand, True) if isinstance(count, AtLeast) else ~verdicts.value(operand, False)
        path = push_inverses(count.path)
        starts = failing_nodes(verdicts, rule) if can_multiply(path) else guard
        if most is None:
            step = plan.walks.pairs(path, starts)
        else:
            step = plan.summaries.pairs(path, starts, most + 1, wanted=counted)
        return clause((X, Y), *failing.on(guard), step.between(X, Y), counted.at(Y))

    key = ("miscounted", verdicts.value, rule, most)
    return plan.definitions.derive(key, "miscounted", PAIR, lambda: "the values counted", clauses)


def named_shapes(plan: Plan) -> str:
    """Name the relation of the values of sh:shape in the data."""
    return plan.definitions.derive(
        "named shapes",
        "asked_shape",
        NODE,
        lambda: "the shapes that the data names",
        lambda: clause((X,), atom(plan.data.edges(SH.shape), ANY, X)),
    )
