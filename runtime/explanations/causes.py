"""Turns reasons into statements in the user's terms, skipping helper rules and anonymous shapes."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...compiler.rdf.terms import SH, Term, is_blank
from ...compiler.shapes.expressions import TOP, All, AtLeast, AtMost, Or, Quantifier
from ...compiler.shapes.leaves import GraphTest, Leaf
from ...compiler.shapes.paths import SELF, Path, as_shown
from ...compiler.shapes.schema import Constraint
from ...compiler.support.graphs import cycles
from .model import Model, Part, PartAtom, Truth
from .reasons import MOST_REASONS, AtomLink, contribution, inputs
from .wording import Wording

_CHOICES = (SH.OrConstraintComponent, SH.XoneConstraintComponent)
_NOT = SH.NotConstraintComponent


class Cause(NamedTuple):
    """An atom that gets a statement in the explanation, with the route to it from the statement above."""

    atom: PartAtom
    route: tuple[tuple[Term, Path], ...] = ()  # each step through the data, by where it starts
    within: PartAtom | None = None  # the last SHACL constraint on the way, at its focus node


class Causes:
    """Chooses the atoms that get a statement of their own, and words those statements."""

    def __init__(self, model: Model, parts: Iterable[Part], wording: Wording) -> None:
        self._model = model
        self._wording = wording
        parts = list(parts)
        # The part that an sh:or or sh:xone applies to each value.
        self._choices: dict[Part, Constraint] = {
            part.operands[0].part if isinstance(part.expression, All) else part: part.constraint
            for part in parts
            if part.constraint and part.constraint.component in _CHOICES and part.constraint.arguments
        }
        # The parts that are stated as "conforms to ...": named node shapes, and the operands of sh:not.
        self._shapes = {
            part for part in parts if part.is_shape and part.owner.path == SELF and not is_blank(part.owner.name)
        }
        self._shapes.update(
            part.operands[0].part for part in parts if part.constraint and part.constraint.component == _NOT
        )
        # Every cycle needs a shape to show, or one statement could stand for a walk of any length.
        hidden_cycles = cycles(parts, lambda part: [inner for inner, _ in part.operands if inner not in self._shapes])
        self._shapes.update([part for cycle in hidden_cycles for part in cycle if part.is_shape])

    def below(
        self, atom: PartAtom, links_of: Callable[[PartAtom], Sequence[AtomLink]], only_shapes: bool = False
    ) -> list[Cause]:
        """Return the nearest atoms below this one that get a statement, following the links that `links_of` gives.

        It stops at `MOST_REASONS` of them. With `only_shapes`, tests and counts get no statement.
        """
        found: dict[PartAtom, Cause] = {}
        passed = set()
        pending = self._follow(Cause(atom), links_of(atom))
        while pending and len(found) < MOST_REASONS:
            cause = pending.pop()
            links = links_of(cause.atom)
            if cause.atom[0] in self._shapes or (not only_shapes and self._is_stated(cause.atom, links)):
                found.setdefault(cause.atom, cause)
            elif cause.atom not in passed:
                passed.add(cause.atom)
                pending += self._follow(cause, links)
        return list(found.values())

    def _follow(self, cause: Cause, links: Sequence[AtomLink]) -> list[Cause]:
        """Extend a cause by each of its links. The last link comes first, as the caller keeps a stack."""
        (part, node), route, within = cause
        if isinstance(part.expression, Quantifier):
            if part.expression.body == TOP:
                return []
            if as_shown(part.expression.path) != SELF:
                route = (*route, (node, part.expression.path))
        within = cause.atom if part.constraint else within
        return [Cause(link.atom, route, link.atom if link.atom[0].constraint else within) for link in reversed(links)]

    def _is_stated(self, atom: PartAtom, links: Sequence[AtomLink]) -> bool:
        """Whether an atom that is no shape gets a statement, rather than being skipped for the atoms below it."""
        part, node = atom
        if part in self._choices or part.summarizes:
            return True
        match part.expression:
            case AtLeast(count, _, body):
                return body == TOP or count != 1 or self._model.values(part)(node) is False
            case AtMost():
                return True
            case All(_, body):
                return body == TOP or not links
            case Or(alternatives):
                return len(alternatives) != 1 and self._model.values(part)(node) is False
        return part.head is None

    def says(self, atom: PartAtom, as_shape: bool = False) -> str:
        """Return the phrase that states the atom's value, to follow its node: `does not conform to ex:S`."""
        (part, node), wording = atom, self._wording
        value, expression = self._model.values(part)(node), part.expression
        if as_shape or part in self._shapes:
            return wording.conformance(part.owner.name, value)
        if part in self._choices:
            return wording.choice(self._choices[part], value)
        if part.summarizes:
            return wording.summary(part.summarizes, bool(value))
        if isinstance(expression, AtLeast | AtMost):
            return self._count(atom, expression, value)
        if isinstance(expression, All):
            return f"has no {wording.path(expression.path)} that fails"
        if isinstance(expression, Or):
            return f"meets none of {len(expression.parts)} alternatives"
        if isinstance(expression, GraphTest) and not value:
            return wording.violation(expression, self._model.violations(part).get(node, {}))
        if isinstance(expression, Leaf):
            return wording.test(expression, bool(value))
        return "has no constraints to meet" if part.owner.constraints == () else "is a node"

    def stands_for_shape(self, part: Part) -> bool:
        """Whether the part is stated as conforming to a shape."""
        return part in self._shapes

    def _count(self, atom: PartAtom, count: AtLeast | AtMost, value: Truth) -> str:
        """Word a count at a node: how many values it has, and how many it needs or may have."""
        counted = isinstance(count, AtLeast)
        if value is False and counted and count.count == 1:  # known without walking the path to its end
            return self._wording.count(count, 0, atom[0].constraint)
        values = [contribution(self._model, link) for link in inputs(self._model, atom)]
        text = self._wording.count(count, values.count(counted), atom[0].constraint)
        return f"{text}; {values.count(None):,} more may count or not" if None in values else text
