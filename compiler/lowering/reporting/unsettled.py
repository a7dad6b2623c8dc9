"""Rules that find what a report needs and the bound leaves open."""

from collections.abc import Callable, Iterable, Iterator

from ...passes.modify import unguarded
from ...rdf.terms import Term
from ...rules.ir import Atom, Clause, Var, X, Y, atom
from ...shapes.expressions import Quantifier
from ...shapes.paths import push_inverses
from ..circuit.gates import Wire
from ..conditions import clause
from ..definitions import NODE
from ..plan import Plan
from .results import needs_every_value, reported_nodes
from .verdicts import Verdicts


def open_targets(plan: Plan) -> str:
    def clauses() -> Iterator[Clause]:
        for shape, focus in plan.targets.items():
            yield from clause((X,), atom(focus, X), *_is_open(plan, plan.circuit.outputs[shape], X))

    return _derive(plan, "unsettled_target", "the focus nodes whose verdict is open", clauses)


def open_results(verdicts: Verdicts, target_shape: Term) -> str:
    """Has no rows if the bound settles each result of the shape's failing targets."""
    plan = verdicts.plan

    def clauses() -> Iterator[Clause]:
        bodies = {rule.head: rule.body for rule in unguarded(plan.schema)}
        for name, focus in reported_nodes(verdicts, target_shape, all_targets=False).items():
            for constraint in plan.schema.shapes[name].constraints or ():
                whole, body = plan.circuit.outputs[constraint.rule], bodies[constraint.rule]
                yield from clause((X,), atom(focus, X), *_is_open(plan, whole, X))
                if isinstance(body, Quantifier) and needs_every_value(body):
                    failing = plan.bound.known(whole, False).test
                    values = plan.walks.pairs(push_inverses(body.path), focus).between(X, Y)
                    operand = plan.circuit.operands[constraint.rule]
                    yield from clause((X,), atom(focus, X), failing, values, *_is_open(plan, operand, Y))

    return _derive(plan, "unsettled_result", f"the nodes whose results for {target_shape} are open", clauses)


def _is_open(plan: Plan, wire: Wire, node: Var) -> list[Atom | bool]:
    if wire.gate not in plan.sides.undetermined:
        return [False]
    return [(~plan.bound.known(wire, value)).at(node) for value in (True, False)]


def _derive(plan: Plan, hint: str, about: str, clauses: Callable[[], Iterable[Clause]]) -> str:
    return plan.definitions.derive(about, hint, NODE, lambda: about, clauses)
