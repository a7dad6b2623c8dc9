"""Writes the rules that find the W3C results of the failing targets, and those that tell whether any is still open.

>>> plan = plan_of_shacl(":A sh:targetNode :ann; sh:property [sh:path :knows; sh:class :Person] .")
>>> print_rules(plan.definitions, *result_relations(Verdicts(plan, searched=False), ex("A")).values())
result(X, Y) :- blamed(X), edge_knows(X, Y), not instance(Y, "<Person>").
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

from ...passes.modify import unguarded
from ...rdf.terms import Term, local_name
from ...rules.ir import Argument, Atom, Clause, Var, X, Y, Z, atom
from ...shapes.expressions import AtLeast, Quantifier
from ...shapes.leaves import GraphTest
from ...shapes.paths import SELF, can_multiply, push_inverses
from ...shapes.schema import Blame, Constraint, Schema, Shape
from ...support.graphs import reachable
from ...support.memo import memoized
from ..circuit.gates import Wire
from ..definitions import NODE, clause
from ..plan import Plan
from ..walks import Inflow
from .verdicts import Verdicts

# The focus node, and then "" for whatever does not apply. The detail tells apart results that are otherwise alike.
_COLUMNS = ("node", "value", "path", "detail")


def nested_shapes(shape: Shape) -> list[Term]:
    """Return the shape's values of sh:property."""
    return [constraint.arguments[0] for constraint in shape.constraints or () if constraint.blame is Blame.NESTED]


def needs_every_value(constraint: Quantifier) -> bool:
    """Return true if the results of the constraint's failure list or count values, and so depend on each of them."""
    return not (isinstance(constraint, AtLeast) and constraint.count == 1)


@memoized
def tolerant_shapes(schema: Schema) -> Collection[Term]:
    """Return the shapes that can have results where they hold: by a tolerated constraint, here or by sh:property."""
    own = [name for name, shape in schema.shapes.items() if any(each.tolerated for each in shape.constraints or ())]
    parents = defaultdict(list)
    for name, shape in schema.shapes.items() if own else ():
        for child in nested_shapes(shape):
            parents[child].append(name)
    return reachable(own, parents.__getitem__)


def result_relations(verdicts: Verdicts, target_shape: Term) -> Mapping[Term, str]:
    """Return a relation of results for each constraint of the shape and of the property shapes below it.

    They cover the shape's failing targets, or all its targets if it is tolerant. Each is keyed by the constraint's
    rule, and has only as many of the columns as it needs, since it may have millions of rows. For sh:property in a
    property shape, a row names each value that may have results of its own.
    """
    plan, key = verdicts.plan, ("results", verdicts.value, target_shape)
    if key not in plan.result_relations:
        reported = reported_nodes(verdicts, target_shape, target_shape in tolerant_shapes(plan.schema))
        plan.result_relations[key] = {
            constraint.rule: _relation(verdicts, shape, constraint, focus)
            for shape, focus in ((plan.schema.shapes[name], focus) for name, focus in reported.items())
            for constraint in shape.constraints or ()
            if constraint.blame is not Blame.NESTED or shape.path != SELF
        }
    return plan.result_relations[key]


def _relation(verdicts: Verdicts, shape: Shape, constraint: Constraint, focus: str) -> str:
    def clauses() -> Iterator[Clause]:
        if constraint.blame is Blame.NESTED and constraint.arguments[0] in tolerant_shapes(verdicts.plan.schema):
            return clause(
                (X, Y), atom(focus, X), verdicts.plan.walks.pairs(push_inverses(shape.value_path), focus).between(X, Y)
            )
        return _results(verdicts, shape, constraint, focus)

    columns = _COLUMNS[: {Blame.FOCUS: 1, Blame.VIOLATIONS: 4}.get(constraint.blame, 2)]
    key, about = ("results", verdicts.value, constraint.rule, focus), "a constraint's results"
    guard = focus
    if constraint.blame in (Blame.FOCUS, Blame.VALUES):  # most constraints fail nowhere, and then cost one look
        fails = (~verdicts.value(verdicts.plan.circuit.outputs[constraint.rule], True)).test
        guard = fails.relation if isinstance(fails, Atom) and not fails.negated else focus
    return verdicts.plan.definitions.derive(key, "result", columns, lambda: about, clauses, guard=guard)


def reported_nodes(verdicts: Verdicts, target_shape: Term, all_targets: bool) -> dict[Term, str]:
    """Return, for the shape and each property shape below it, the relation of the focus nodes to report on."""
    plan = verdicts.plan
    shapes = plan.schema.shapes

    def nested(name: Term) -> list[Term]:
        return nested_shapes(shapes[name])

    inflows = {name: Inflow([], []) for name in reachable([target_shape], nested)}
    for name in inflows:
        for child in nested(name):
            inflows[child].paths.append((push_inverses(shapes[name].value_path), name))
    start = plan.targets[target_shape] if all_targets else failing_targets(verdicts, shapes[target_shape])
    inflows[target_shape].seeds.append(start)
    return plan.walks.spread(
        inflows, lambda name: f"reported_{local_name(name)}", lambda name: f"where {shapes[name].label} is reported"
    )


def failing_targets(verdicts: Verdicts, shape: Shape) -> str:
    """Name the relation of the shape's invalid focus nodes."""
    invalid = verdicts.invalid()
    return verdicts.plan.definitions.derive(
        (invalid, shape.name),
        f"failed_{local_name(shape.name)}",
        NODE,
        lambda: f"the failing targets of {shape.label}",
        lambda: clause((X,), atom(invalid, shape.name, X)),
        view=True,
    )


def _blamed(verdicts: Verdicts, rule: Term, focus: str, failing: tuple[Atom | bool, ...]) -> str:
    """Name the relation of the focus nodes that fail the constraint.

    It is a relation of its own, so that the join with the values holds one index fewer.
    """
    key, about = ("blamed", verdicts.value, rule, focus), "the focus nodes that fail a constraint"
    return verdicts.plan.definitions.derive(
        key, "blamed", NODE, lambda: about, lambda: clause((X,), *failing), guard=focus
    )


def _results(verdicts: Verdicts, shape: Shape, constraint: Constraint, focus: str) -> Iterator[Clause]:
    plan, rule = verdicts.plan, constraint.rule
    whole = plan.circuit.outputs[rule]
    failing: tuple[Atom | bool, ...] = (atom(focus, X), (~verdicts.value(whole, True)).test)
    if constraint.blame is Blame.FOCUS:
        yield from clause((X,), *failing)
        return
    if per_value := shape.path != SELF and rule in plan.circuit.operands:
        wire, value = plan.circuit.operands[rule], Y
        blamed, path = _blamed(verdicts, rule, focus, failing), push_inverses(constraint.path or shape.value_path)
        step = plan.summaries.pairs_to(path, blamed if can_multiply(path) else focus, ~verdicts.value(wire, True))
        failing = (atom(blamed, X), step.between(X, Y))
    else:
        wire, value = whole, X
    if constraint.blame is Blame.VIOLATIONS:
        gate = plan.circuit.gates[wire.gate]
        assert isinstance(gate.form, GraphTest)
        violations = plan.leaves.violations(gate, gate.form)
        listed = {"value": Z, "path": Var("P"), "detail": Var("D")}
        columns = plan.definitions.columns(violations)[1:]
        fields: dict[str, Argument] = {"value": "", "path": "", "detail": value if per_value else ""}
        fields |= {column: listed[column] for column in columns}
        violation = atom(violations, value, *(listed[column] for column in columns))
        yield from clause((X, *fields.values()), *(failing if per_value else failing[:1]), violation)
    elif constraint.blame is Blame.VALUES or per_value:
        yield from clause((X, value), *failing, (~verdicts.value(wire, True)).at(value))


def open_targets(plan: Plan) -> str:
    """Name the relation of the focus nodes whose verdict the partial model leaves open."""

    def clauses() -> Iterator[Clause]:
        for shape, focus in plan.targets.items():
            yield from clause((X,), atom(focus, X), *_is_open(plan, plan.circuit.outputs[shape], X))

    return _derive(plan, "unsettled_target", "the focus nodes whose verdict is open", clauses)


def open_results(verdicts: Verdicts, target_shape: Term) -> str:
    """Name a relation that has no rows if the partial model settles each result of the shape's failing targets."""
    plan = verdicts.plan

    def clauses() -> Iterator[Clause]:
        bodies = {rule.head: rule.body for rule in unguarded(plan.schema)}
        for name, focus in reported_nodes(verdicts, target_shape, all_targets=False).items():
            for constraint in plan.schema.shapes[name].constraints or ():
                whole, body = plan.circuit.outputs[constraint.rule], bodies[constraint.rule]
                yield from clause((X,), atom(focus, X), *_is_open(plan, whole, X))
                if isinstance(body, Quantifier) and needs_every_value(body):
                    failing = plan.model.known(whole, False).test
                    values = plan.walks.pairs(push_inverses(body.path), focus).between(X, Y)
                    operand = plan.circuit.operands[constraint.rule]
                    yield from clause((X,), atom(focus, X), failing, values, *_is_open(plan, operand, Y))

    return _derive(plan, "unsettled_result", f"the nodes whose results for {target_shape} are open", clauses)


def _is_open(plan: Plan, wire: Wire, node: Var) -> list[Atom | bool]:
    if wire.gate not in plan.sides.undetermined:
        return [False]
    return [(~plan.model.known(wire, value)).at(node) for value in (True, False)]


def _derive(plan: Plan, hint: str, about: str, clauses: Callable[[], Iterable[Clause]]) -> str:
    return plan.definitions.derive(about, hint, NODE, lambda: about, clauses)
