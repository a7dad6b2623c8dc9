"""The normalized rules as parts with one operator each. A part at a node is what gets explained."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

from ...compiler.lowering.plan import Plan
from ...compiler.passes.modify import unguarded
from ...compiler.rdf.terms import Term
from ...compiler.shapes.expressions import All, And, Expression, Not, Or, Quantifier, Ref, children
from ...compiler.shapes.paths import push_inverses
from ...compiler.shapes.schema import Constraint, Shape, component_name
from .wording import SUMMARIZED


class Operand(NamedTuple):
    """A part that another uses, under so many negations."""

    part: "Part"
    negations: int


@dataclass(slots=True, eq=False)
class Part:
    """A rule, or a test inside one."""

    expression: Expression
    owner: Shape
    guard: str
    head: Term | None = None  # none for a test inside a rule
    constraint: Constraint | None = None  # if this is the rule of one
    is_shape: bool = False
    exhaustive: bool = False  # whether every value that fails is a cause, though one would do
    summarizes: Constraint | None = None  # if set, the part is stated in one phrase, and has no operands
    operands: list[Operand] = field(default_factory=list)  # filled in afterwards, as they form cycles


PartAtom: TypeAlias = tuple[Part, Term]  # a part at a node

_known: WeakKeyDictionary[Plan, Mapping[Term, Part]] = WeakKeyDictionary()


def parts_of(plan: Plan) -> Mapping[Term, Part]:
    """The part of each rule, by its head. All runs of a plan share them."""
    if plan not in _known:
        _known[plan] = _parts(plan)
    return _known[plan]


def _parts(plan: Plan) -> dict[Term, Part]:
    shapes = plan.schema.shapes
    constraints = {item.rule: item for shape in shapes.values() for item in shape.constraints or ()}
    parts = {
        rule.head: Part(
            rule.body,
            shapes[rule.owner],
            plan.guards[rule.head],
            rule.head,
            constraints.get(rule.head),
            rule.head in shapes,
        )
        for rule in unguarded(plan.schema)
    }

    def operand(expression: Expression, owner: Shape, guard: str) -> Operand:
        negations = 0
        while isinstance(expression, Not):
            expression, negations = expression.body, negations + 1
        return Operand(
            parts[expression.name] if isinstance(expression, Ref) else Part(expression, owner, guard), negations
        )

    for part in parts.values():
        body, guard = part.expression, part.guard
        if isinstance(body, Quantifier):
            guard = plan.walks.ends(push_inverses(body.path), guard)
        inner = children(body) if isinstance(body, And | Or | Quantifier) else (body,)
        part.operands += dict.fromkeys(operand(expression, part.owner, guard) for expression in inner)
        if part.head and part.is_shape and isinstance(body, Quantifier):  # the shape and its count are two statements
            count = replace(part, is_shape=False)
            part.expression, part.operands = Ref(part.head), [Operand(count, 0)]
    for part in parts.values():
        if part.constraint:
            _summarize(part, part.constraint)
    return parts


def _summarize(rule: Part, constraint: Constraint) -> None:
    """Hide how a test of SHACL 1.2 is put together from other expressions."""
    name = component_name(constraint.component)
    test = rule.operands[0].part if isinstance(rule.expression, All) else rule
    if name == "memberShape":  # SHACL asks for a detail for each member that fails
        test.operands[-1].part.exhaustive = True
    elif name in SUMMARIZED and isinstance(test.expression, And | Or):
        test.summarizes, test.operands = constraint, []
