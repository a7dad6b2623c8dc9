"""Works out the details that pySHACL gives for sh:node: the results that the value has for the shape it fails."""

from collections.abc import Iterator

from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.expressions import All
from ...compiler.shapes.leaves import GraphTest
from ...compiler.shapes.paths import Predicate
from ...compiler.shapes.schema import Blame, Constraint
from ..engines.decision import Outcome
from .model import Model, Part, parts_of
from .reasons import contribution, inputs
from .tree import Subject, Tree
from .wording import Wording

_DEEPEST = 15


class NestedResults:
    """Finds nested results by looking up the values of constraints, without validating again."""

    def __init__(self, outcome: Outcome, wording: Wording) -> None:
        self._shapes, self._parts = outcome.plan.schema.shapes, parts_of(outcome.plan)
        self._model, self._wording = Model(outcome), wording

    def below(self, constraint: Constraint, value: Term) -> tuple[Tree, ...]:
        """Return the results nested in a result of sh:node. A shape is entered once at each node, so cycles end."""
        return tuple(self._of_shape(constraint.arguments[0], value, set(), _DEEPEST))

    def _of_shape(self, name: Term, node: Term, seen: set[tuple[Term, Term]], depth: int) -> Iterator[Tree]:
        """Yield the results that a node would have as a target of the shape."""
        if not depth or (name, node) in seen:
            return
        seen.add((name, node))
        for constraint in self._shapes[name].constraints or ():
            part = self._parts[constraint.rule]
            if self._model.values(part)(node):
                continue
            if constraint.blame is Blame.FOCUS:
                yield self._result(part, constraint, node, None)
                continue
            for failing, value in self._failing_values(part, node):
                if constraint.blame is Blame.NESTED:
                    yield from self._of_shape(constraint.arguments[0], value, seen, depth - 1)
                elif constraint.blame is Blame.VIOLATIONS:
                    yield self._violation(part, constraint, node, failing, value)
                elif constraint.component == SH.NodeConstraintComponent:
                    causes = tuple(self._of_shape(constraint.arguments[0], value, seen, depth - 1))
                    yield self._result(part, constraint, node, value, causes=causes)
                else:
                    yield self._result(part, constraint, node, value)

    def _failing_values(self, part: Part, node: Term) -> list[tuple[Part, Term]]:
        """Return each value at which a failing constraint fails, with the part that is tested there."""
        if not isinstance(part.expression, All):
            return [(part.operands[0].part if part.operands else part, node)]
        return [link.atom for link in inputs(self._model, (part, node)) if not contribution(self._model, link)]

    def _violation(self, part: Part, constraint: Constraint, focus: Term, test: Part, node: Term) -> Tree:
        """Return the result for the first violation of a graph test at a node. Any others are left out."""
        violation = self._model.violations(test).get(node, {}) if isinstance(test.expression, GraphTest) else {}
        return self._result(
            part, constraint, focus, violation.get("value"), violation.get("path"), violation.get("messages")
        )

    def _result(
        self,
        part: Part,
        constraint: Constraint,
        focus: Term,
        value: Term | None,
        own_path: Term | None = None,
        own_messages: str | None = None,
        causes: tuple[Tree, ...] = (),
    ) -> Tree:
        shape = part.owner.reporting(constraint)
        path = Predicate(own_path) if own_path else shape.path
        message = self._wording.message(own_messages.split("\t") if own_messages else shape.messages)
        message = message or self._wording.failure(constraint, part.expression, path)
        return Tree(message, Subject(focus, shape, constraint.component, path, value), causes)
