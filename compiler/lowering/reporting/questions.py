"""Rules for the questions that messages and explanations ask of the assignment, each for many nodes at once."""

from collections.abc import Iterator

from ...rdf.terms import SH, Term
from ...rules.ir import ANY, Atom, Clause, X, Y, atom
from ...shapes.expressions import AtLeast, AtMost
from ...shapes.paths import has_closure, push_inverses
from ..conditions import clause
from ..definitions import NODE, PAIR
from ..plan import Plan
from ..walks import Step
from .verdicts import Verdicts

_COUNTED_PAST_THE_BOUND = 10


def members(plan: Plan, test: Atom, guard: str) -> str:
    """The guard's nodes that pass a test about `X`."""
    return plan.definitions.derive(
        ("members", test, guard),
        f"asked_{test.relation}",
        NODE,
        lambda: f"the nodes of {guard} in {test.relation}",
        lambda: clause((X,), atom(guard, X), test),
    )


def neighbours(plan: Plan, step: Step, guard: str) -> str:
    """Each of the guard's nodes with those one step on."""
    return plan.definitions.derive(
        ("neighbours", step, guard),
        f"asked_{step.relation}",
        PAIR,
        lambda: f"the steps along {step.relation} from {guard}",
        lambda: clause((X, Y), atom(guard, X), step.between(X, Y)),
    )


def most_counted(count: AtLeast | AtMost) -> int | None:
    """Past this number, `miscounted` may leave values out. Along `*` or `+`, to count them all is quadratic."""
    return count.count + _COUNTED_PAST_THE_BOUND if has_closure(count.path) else None


def miscounted(verdicts: Verdicts, rule: Term, count: AtLeast | AtMost) -> str:
    """The nodes where the rule, whose body is this count, fails, with the values that it counts there."""
    plan = verdicts.plan

    def clauses() -> Iterator[Clause]:
        guard, operand = plan.guards[rule], plan.circuit.operands[rule]
        failing = ~verdicts.value(plan.circuit.outputs[rule], True)
        # An undefined value counts against the node either way.
        counted = verdicts.value(operand, True) if isinstance(count, AtLeast) else ~verdicts.value(operand, False)
        path = push_inverses(count.path)
        if (most := most_counted(count)) is None:
            step = plan.walks.pairs(path, guard)
        else:
            starts = members(plan, failing.test, guard) if isinstance(failing.test, Atom) else guard
            step = plan.summaries.pairs(path, starts, most + 1, wanted=counted)
        return clause((X, Y), *failing.on(guard), step.between(X, Y), counted.at(Y))

    key = ("miscounted", verdicts.value, rule)
    return plan.definitions.derive(key, "miscounted", PAIR, lambda: "the values counted", clauses)


def named_shapes(plan: Plan) -> str:
    """The values of sh:shape in the data."""
    return plan.definitions.derive(
        "named shapes",
        "asked_shape",
        NODE,
        lambda: "the shapes that the data names",
        lambda: clause((X,), atom(plan.data.edges(SH.shape), ANY, X)),
    )
