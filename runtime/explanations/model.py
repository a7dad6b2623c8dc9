"""Splits the normalized rules into parts with one operator each, and looks up their values in the assignment.

A part at a node, a `PartAtom`, is what gets explained. The evaluator is asked once for each part that an explanation
reaches, for all its nodes at once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, TypeAlias

from ...compiler.lowering.circuit.gates import Gate
from ...compiler.lowering.definitions import ALWAYS, Condition
from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reporting import verdicts
from ...compiler.lowering.walks import Step
from ...compiler.passes.modify import unguarded
from ...compiler.rdf.terms import Term
from ...compiler.rules.inputs import messages_in
from ...compiler.shapes.expressions import All, And, Expression, Not, Or, Quantifier, Ref, children
from ...compiler.shapes.leaves import GraphTest, Leaf, UniqueMembers
from ...compiler.shapes.paths import Automaton, push_inverses
from ...compiler.shapes.schema import Constraint, Rule, Shape, component_name
from ...compiler.support.memo import memoized
from ..engines.decision import Outcome
from .wording import SUMMARIZED

Truth: TypeAlias = bool | None  # None for undefined


class Operand(NamedTuple):
    """A part that another uses, under so many negations."""

    part: "Part"
    negations: int


@dataclass(slots=True, eq=False)
class Part:
    """A rule, or a test inside one, with links to the parts that it uses."""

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


@memoized
def parts_of(plan: Plan) -> Mapping[Term, Part]:
    """Return the part of each rule, by the rule's head."""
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
    """Mark a constraint whose test is a compound expression, so that explanations do not show how it is built."""
    name = component_name(constraint.component)
    test = rule.operands[0].part if isinstance(rule.expression, All) else rule
    if name == "memberShape":  # SHACL asks for a detail for each member that fails
        test.operands[-1].part.exhaustive = True
    elif name in SUMMARIZED and isinstance(test.expression, And | Or):
        test.summarizes, test.operands = constraint, []


class Model:
    """Fetches the values and the edges of each part when they are first asked for."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._plan = outcome.plan
        self.values = cache(self._values)
        self.repeated_members = cache(self._repeated_members)
        self.violations = cache(self._violations)
        self._members = cache(self._fetch_members)
        self._neighbours = cache(self._fetch_neighbours)
        self._walk_of = cache(self._quantifier_walk)

    def ends(self, part: Part, node: Term) -> Iterable[Term]:
        """Return the distinct ends of a quantifier's path, nearest first.

        A closure is walked only as far as the caller reads.
        """
        return self._walk_of(part)(node)

    def _values(self, part: Part) -> Callable[[Term], Truth]:
        """Return a function that gives the part's value at any node of its guard."""
        if part.head is not None:
            wire = self._plan.circuit.outputs[part.head]
            true, false = (self._outcome.verdicts.value(wire, value) for value in (True, False))
        else:
            test = part.expression
            true = self._plan.leaves.holds(_gate(part, test), test) if isinstance(test, Leaf) else ALWAYS
            false = ~true
        is_true = self._test(true, part.guard)
        if true == ~false:
            return is_true
        is_false = self._test(false, part.guard)
        return lambda node: True if is_true(node) else False if is_false(node) else None

    def _test(self, condition: Condition, guard: str) -> Callable[[Term], bool]:
        """Return a function that tells whether a node of the guard meets the condition."""
        test = condition.test
        if isinstance(test, bool):
            return lambda _: test
        listed = self._members(verdicts.members(self._plan, ~test if test.negated else test, guard))
        return (lambda node: node not in listed) if test.negated else listed.__contains__

    def _fetch_members(self, relation: str) -> set[Term]:
        self._outcome.settle(relation, [] if self._outcome.searched else [self._plan.model])
        return {node for (node,) in self._outcome.rows(relation)}

    def _violations(self, part: Part) -> dict[Term, dict[str, str]]:
        """Return, for each node that fails a graph test, the value, path or messages of its first violation."""
        test = part.expression
        assert isinstance(test, GraphTest)
        relation = self._plan.leaves.violations(_gate(part, test), test)
        columns = self._plan.definitions.columns(relation)
        found = {row[0]: dict(zip(columns, row, strict=True)) for row in reversed(self._outcome.rows(relation))}
        for violation in found.values():
            if messages := messages_in(violation.get("detail", "")):
                violation["messages"] = "\t".join(messages)
        return found

    def _repeated_members(self, part: Part) -> dict[Term, list[Term]]:
        """Return the members that each list has more than once."""
        found: dict[Term, list[Term]] = defaultdict(list)
        for node, member in self._outcome.rows(
            self._plan.leaves.violations(_gate(part, UniqueMembers()), UniqueMembers())
        ):
            found[node].append(member)
        return found

    def _fetch_neighbours(self, step: Step, guard: str) -> dict[Term, list[Term]]:
        found: dict[Term, list[Term]] = defaultdict(list)
        for node, value in self._outcome.rows(verdicts.neighbours(self._plan, step, guard)):
            found[node].append(value)
        return found

    def _quantifier_walk(self, part: Part) -> Callable[[Term], Iterable[Term]]:
        """Return a function that gives the ends of the quantifier's path from a node of its guard."""
        assert isinstance(part.expression, Quantifier)
        path, walks = push_inverses(part.expression.path), self._plan.walks
        if step := walks.step(path):
            values = self._neighbours(step, part.guard)
            return lambda node: values.get(node, ())
        automaton = Automaton(path)
        edges = {
            number: self._neighbours(step, walks.ends(move.before, part.guard))
            for number, move in enumerate(automaton.moves)
            if (step := walks.step(move.step))
        }

        def neighbours(number: int, node: Term) -> Iterable[Term]:
            return edges[number].get(node, ())

        return lambda node: (end.node for end in automaton.walk(node, neighbours))


def _gate(part: Part, test: Leaf) -> Gate:
    """Make a gate for a test. Relations are keyed by test and guard, so it leads to the one that the verdict used."""
    return Gate("asked", part.guard, test, Rule(part.owner.name, test, part.owner.name))
