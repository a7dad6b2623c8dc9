"""Builds the trees that explain targets, results and paradoxes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property

from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.expressions import TOP, All, Not, Quantifier, Ref
from ...compiler.shapes.leaves import Leaf, UniqueMembers
from ...compiler.shapes.paths import SELF
from ..engines.decision import Outcome
from ..engines.search.driver import Searched, ShapeAtom
from .causes import Cause, Causes
from .derivations import Derivations, walked_by, walked_to
from .folding import Chains, Outline, Repetition
from .model import Model, Part, PartAtom, parts_of
from .reasons import Paradoxes, ShortestReasons
from .tree import Subject, Tree
from .wording import Wording

# The most statements beside the main chain: for a target that was asked about, and for each of many results.
_BRANCHES_OF_A_TARGET, _BRANCHES_OF_A_RESULT = 80, 16


class Explainer:
    """Explains many targets or results in one call, as they share the work below them."""

    def __init__(self, outcome: Outcome, wording: Wording) -> None:
        outcome = outcome.finished()
        self._searched = outcome.searched or Searched()
        self._wording = wording
        self._circuit = outcome.plan.circuit
        self._parts = parts_of(outcome.plan)
        self._model = Model(outcome)
        self._targets = outcome.plan.schema.targets
        self._derivations = Derivations(outcome, wording) if outcome.inferences else None
        self._causes = Causes(self._model, self._parts.values(), wording)
        self._reasons = ShortestReasons(self._model)
        self._below = cache(lambda atom: self._causes.below(atom, self._reasons.chosen.__getitem__))
        self._chains = Chains(self._below, self._reasons.cost.__getitem__, self._state)

    def targets(self, targets: Sequence[ShapeAtom]) -> Iterator[Tree]:
        """Yield a tree that explains each target, whatever its verdict."""
        searched = self._searched
        paradoxical = searched.inconsistent.union(*searched.cycles)
        decided = [target for target in targets if target not in paradoxical and target not in searched.undecided]
        self._reasons.extend(map(self._atom, decided))
        for target in targets:
            atom, label = self._atom(target), self._wording.shape(target[0])
            if target in paradoxical:
                says, causes = f"is in a paradox about {label}", self.paradox(target)
            elif searched.cutoff and target in searched.undecided:
                says, causes = f"is undecided for {label}: {searched.cutoff.reason}", ()
            else:
                says = self._causes.says(atom, as_shape=True)
                causes = Outline(self._chains, _BRANCHES_OF_A_TARGET).below(atom)
            tree = Tree(f"{self._wording.term(target[1])} {says}", Subject(target[1], atom[0].owner, None), causes)
            yield self._with_derivations(tree, target)

    def _with_derivations(self, tree: Tree, target: ShapeAtom) -> Tree:
        """Add the derivations of the inferred triples behind the tree, and of those that make the node a target."""
        if not self._derivations:
            return tree
        selecting = (each.nodes for each in self._targets if each.shape == target[0])
        walks = tuple(walk for nodes in selecting for walk in walked_by(nodes, target[1]))
        return self._derivations.added_to(replace(tree, rests_on=walks))

    def failures(self, rule: Term, foci: Sequence[Term], values: Iterable[Term]) -> list[tuple[Tree, ...]]:
        """Return the causes of each result of a rule. The results are given by their focus nodes and values."""
        atoms = [self._failing_atom(rule, focus, value) for focus, value in zip(foci, values, strict=True)]
        if not atoms or _has_no_causes(atoms[0][0]):
            return [()] * len(atoms)
        self._reasons.extend(atoms)
        outline = cache(lambda atom: Outline(self._chains, _BRANCHES_OF_A_RESULT).below(atom))
        return [
            self._repeated_members(rule, focus, atom) or outline(atom) for focus, atom in zip(foci, atoms, strict=True)
        ]

    def _repeated_members(self, rule: Term, focus: Term, atom: PartAtom) -> tuple[Tree, ...]:
        """Return a statement for each member that a well-formed list repeats, as SHACL asks of sh:uniqueMembers.

        For any other constraint, return none.
        """
        (test, node), constraint = atom, self._parts[rule].constraint
        if not constraint or constraint.component != SH.UniqueMembersConstraintComponent:
            return ()
        is_list, unique = (operand.part for operand in test.operands)
        members = self._model.repeated_members(unique)[node] if self._value((is_list, node)) else []
        shape, term = test.owner.reporting(constraint), self._wording.term
        return tuple(
            Tree(
                f"{term(node)} {self._wording.violation(UniqueMembers(), {'value': member})}",
                Subject(focus, shape, constraint.component, shape.path, member),
            )
            for member in members[:_BRANCHES_OF_A_RESULT]
        )

    def paradox(self, start: ShapeAtom) -> tuple[Tree, ...]:
        """Return the statements that lead from an atom to a paradox, and once around its cycle."""
        atom = self._atom(start)
        if self._paradoxes.links(atom):
            return Outline(self._paradox_chains, _BRANCHES_OF_A_RESULT).below(atom)
        return (Tree("it depends on something that a paradox, listed on its own, also depends on"),)

    @cached_property
    def _paradoxes(self) -> Paradoxes:
        cycles = [[self._atom(step) for step in cycle] for cycle in self._searched.cycles]
        return Paradoxes(self._model, self._circuit, cycles, map(self._atom, sorted(self._searched.inconsistent)))

    @cached_property
    def _paradox_chains(self) -> Chains:
        return Chains(
            cache(lambda atom: self._causes.below(atom, self._paradoxes.links, only_shapes=True)),
            lambda _: 0,
            self._state_in_paradox,
        )

    def _atom(self, shape_atom: ShapeAtom) -> PartAtom:
        return self._parts[shape_atom[0]], shape_atom[1]

    def _failing_atom(self, rule: Term, focus: Term, value: Term) -> PartAtom:
        """Return the atom that a result's own message states. Its causes start below that, so as not to repeat it."""
        part = self._parts[rule]
        if not part.constraint:
            return part, focus
        if isinstance(part.expression, All):
            return part.operands[0].part, value
        return part.operands[0].part if isinstance(part.expression, Ref | Not | Leaf) else part, focus

    def _state(self, parent: PartAtom, cause: Cause, repetition: Repetition) -> Tree:
        """Word one cause as a tree with no branches yet."""
        says = self._causes.says(cause.atom)
        if self._is_forbidden(parent, cause):
            says += ", and must not"
        if repetition is Repetition.CYCLE:
            says += " (assumed: a cycle)" if self._value(cause.atom) else " (a cycle)"
        elif repetition is Repetition.SHOWN and self._below(cause.atom):
            says += " (see above)"
        subject = self._subject(cause)
        if cause.within and subject.component and (message := self._wording.message(subject.shape.messages)):
            says += f' - "{message}"'
        return Tree(f"{self._way_to(cause)} {says}", subject, (), walked_to(cause) if self._derivations else ())

    def _state_in_paradox(self, parent: PartAtom, cause: Cause, repetition: Repetition) -> Tree:
        """Word one step of a paradox. Its atoms have no value, so say what it would take for the parent to hold."""
        link = self._paradoxes.links(parent)[0]
        negations = link.negations
        while link.atom != cause.atom:
            link = self._paradoxes.links(link.atom)[0]
            negations += link.negations
        must = "must not" if negations % 2 else "must"
        says = f"{must} conform to {self._wording.shape(cause.atom[0].owner.name)}"
        if repetition is Repetition.CYCLE:
            says += " (a cycle with an odd number of negations)"
        return Tree(f"{self._way_to(cause)} {says}", self._subject(cause))

    def _way_to(self, cause: Cause) -> str:
        """Return the start of a statement: its node, after any steps that lead there, as in `ex:a ex:p ex:b, which`."""
        term, path = self._wording.term, self._wording.path
        steps = "".join(f"{term(start)} {path(step)} " for start, step in cause.route)
        node = term(cause.atom[1])
        return f"{steps}{node}, which" if steps else node

    def _is_forbidden(self, parent: PartAtom, cause: Cause) -> bool:
        """Whether the cause holds, and that alone makes the parent fail."""
        alone = len(self._below(parent)) == 1 and self._causes.stands_for_shape(parent[0])
        return alone and self._value(cause.atom) is True and self._value(parent) is False

    def _value(self, atom: PartAtom) -> bool | None:
        return self._model.values(atom[0])(atom[1])

    def _subject(self, cause: Cause) -> Subject:
        """Return the focus node, shape, path and value that a W3C result would give for this cause."""
        part, node = cause.atom
        if cause.within is None:
            return Subject(node, part.owner, None if self._value(cause.atom) else SH.NodeConstraintComponent)
        rule, focus = cause.within
        assert rule.constraint
        component = None if self._value(cause.within) else rule.constraint.component
        has_value = rule.owner.path == SELF or (isinstance(rule.expression, Quantifier) and part is not rule)
        return Subject(
            focus, rule.owner.reporting(rule.constraint), component, rule.owner.path, node if has_value else None
        )


def _has_no_causes(part: Part) -> bool:
    """Whether the part is a test or an unqualified count, of which a result's message says all there is to say."""
    return not part.operands or (isinstance(part.expression, Quantifier) and part.expression.body == TOP)
