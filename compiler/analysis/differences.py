"""Finds the constraints that differ between two versions of some shapes, and under how many negations each stands.

A shape is *shared* if both versions have its name. It is compared once, and is a closed box wherever it is used. Any
other shape counts as a part of its users, so that to rename, split or inline it is no change.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from functools import cached_property
from itertools import product

from ..rdf.terms import SH, Term, is_blank
from ..shapes.derived import two_of
from ..shapes.expressions import TOP, All, And, Expression, Not, Or, Quantifier, Ref
from ..shapes.leaves import OneOf
from ..shapes.paths import SELF, Path
from ..shapes.schema import Blame, Constraint, Schema, Shape, Target
from ..support.graphs import components, cycles, reachable
from ..support.records import record
from .constraints import polarities, signed_references
from .implication import Forms, canonical

_CONJOINING = (SH.PropertyConstraintComponent, SH.NodeConstraintComponent, SH.AndConstraintComponent)
_LONGEST_ROUTE = 4  # of paths to a part that is listed by itself; their number can grow exponentially
_DEEPEST = 20
_HOLE = Ref("#hole")


@record
class Conjunct:
    """One of the things that a shape or a target demands of its focus node."""

    expression: Expression
    form: Ref
    shape: Shape
    constraint: Constraint | None = None  # None in the abstract syntax, and for a target
    route: Hashable = ()  # the paths from the focus node to the values
    target: Target | None = None  # if what is demanded is the whole shape, by this target


@record
class Difference:
    """A conjunct that was added, removed or changed."""

    old: Conjunct | None
    new: Conjunct | None
    signs: frozenset[int]  # 1 if the targets want it to hold, and -1 if they want it to fail
    owner: Hashable  # the name of the shared shape that it is a part of, or the key of its targets
    is_reached: bool  # by a target, in both versions
    is_tangled: bool  # with a cycle through negation, where a change can also make or end a paradox


class Version:
    """One version of the shapes, with the graph of what depends on what."""

    def __init__(self, schema: Schema, forms: Forms) -> None:
        self.schema, self._forms = schema, forms
        alternatives = defaultdict(list)
        for rule in schema.rules:
            alternatives[rule.head].append(rule.body)
        self._bodies = {head: own[0] if len(own) == 1 else Or(tuple(own)) for head, own in alternatives.items()}
        self.edges = {head: list(signed_references(body)) for head, body in self._bodies.items()}
        self._cycles = [set(cycle) for cycle in cycles(self.edges, self.uses)]
        self._cyclic = {name for cycle in self._cycles for name in cycle if name in schema.shapes}
        # Each cycle is cut at its named shapes. One of blank shapes alone is cut at those, which go by their labels.
        blank = cycles(filter(is_blank, self._cyclic), lambda head: filter(is_blank, self.uses(head)))
        self._cuts = {name for name in self._cyclic if not is_blank(name)}.union(*blank) & self._cyclic
        known = (shape for shape in schema.shapes.values() if not is_blank(shape.name) or shape.name in self._cuts)
        self.named = {shape.label if is_blank(shape.name) else shape.name: shape.name for shape in known}
        self._shared: Set[Term] = frozenset()
        self._known: dict[Term, Ref] = {}

    def share(self, names: Collection[str]) -> None:
        """Take the names that both versions have, and work out the form of each rule."""
        self._shared = {self.named[name] for name in names}
        closed = {own: Ref(name) for name, own in self.named.items() if own in self._shared or own in self._cuts}
        self._known = dict(closed)
        constraints = ((shape, each) for shape in self.schema.shapes.values() for each in shape.constraints or ())
        xones = {
            each.rule: (shape, each) for shape, each in constraints if each.component == SH.XoneConstraintComponent
        }
        for (head,) in components(self._bodies, lambda head: () if head in closed else self.uses(head)):
            if head in xones:
                self._sort_xone(*xones[head])
            if head in self._bodies and head not in closed:
                self._known[head] = self.form(self._bodies[head])

    def _sort_xone(self, shape: Shape, xone: Constraint) -> None:
        """Rebuild the rule of sh:xone, whose nesting depends on the order of its list."""
        parts = tuple(map(Ref, sorted(xone.arguments, key=lambda name: self._form_of(name).name)))
        if len(parts) > 1:
            test = And((Or(parts), Not(two_of(parts))))
            self._bodies[xone.rule] = test if shape.value_path == SELF else All(shape.value_path, test)

    def uses(self, head: Term) -> list[Term]:
        return [name for name, _ in self.edges.get(head, ())]

    def below(self, *expressions: Expression) -> Collection[Term]:
        """Return the shapes and helpers that the expressions depend on."""
        return reachable((name for each in expressions for name, _ in signed_references(each)), self.uses)

    def is_recursive(self, expression: Expression) -> bool:
        return bool(self._cyclic) and not self._cyclic.isdisjoint(self.below(expression))

    @cached_property
    def tangled(self) -> Collection[Term]:
        """The rules that a cycle through negation depends on."""
        negating = (
            cycle
            for cycle in self._cycles
            if any(sign < 0 and name in cycle for head in cycle for name, sign in self.edges[head])
        )
        return reachable((head for cycle in negating for head in cycle), self.uses)

    @cached_property
    def signs(self) -> Mapping[Term, Set[int]]:
        """The signs of the shapes that the targets depend on. A wider sh:targetWhere demands more."""
        targets = self.schema.targets
        starts = [(each.shape, 1) for each in targets] + [(each.where, -1) for each in targets if each.where]
        return polarities([*starts, *(pair for each in targets for pair in signed_references(each.nodes))], self.edges)

    @cached_property
    def targets(self) -> Mapping[Hashable, list[Target]]:
        """The targets, by a key for the nodes that they select."""
        found: dict[Hashable, list[Target]] = defaultdict(list)
        for target in self.schema.targets:
            if target.where:
                found["where", self._form_of(target.where)].append(target)
                continue
            sets = (
                [OneOf((node,)) for node in target.nodes.nodes] if isinstance(target.nodes, OneOf) else [target.nodes]
            )
            for nodes in sets:
                found["nodes", self.form(nodes)].append(replace(target, nodes=nodes))
        return dict(found)

    def unused(self) -> Iterator[Conjunct]:
        """Yield the constraints of the shapes that only this version has, and that nothing uses but a cycle."""
        used = {name for edges in self.edges.values() for name, _ in edges} - self._cuts
        for name in self.schema.shapes:
            if not (name in used or name in self.signs or name in self._shared):
                yield from self.conjuncts(name)

    def form(self, expression: Expression, hole: Term | None = None) -> Ref:
        return self._forms.of(expression, lambda name: _HOLE if name == hole else self._form_of(name))

    def _form_of(self, name: Term) -> Ref:
        return self._known.get(name, self._forms.top)  # a filter may name a shape that has no triples

    def inner_shapes(self, conjunct: Conjunct) -> dict[Ref, tuple[Term, set[int]]]:
        """Return, by their forms, the conjunct's operands that are known by their content, with their signs."""
        found: dict[Ref, tuple[Term, set[int]]] = {}
        for name, sign in signed_references(conjunct.expression):
            if name in self.schema.shapes and name not in self._shared and name not in self._cuts:
                found.setdefault(self._form_of(name), (name, set()))[1].add(sign)
        return found

    def demands_of(self, targets: Iterable[Target]) -> Iterator[Conjunct]:
        for target in targets:
            if (name := target.shape) in self._shared:
                yield Conjunct(Ref(name), self._form_of(name), self.schema.shapes[name], target=target)
            else:
                yield from self.conjuncts(name)

    def conjuncts(self, name: Term) -> Iterator[Conjunct]:
        """Yield the shape's constraints, with those of the unshared shapes that it merely includes."""
        pending: list[tuple[Term, tuple[Path, ...]]] = [(name, ())]
        seen = set(pending)
        for current, route in pending:
            shape, body = self.schema.shapes[current], self._bodies[current]
            if shape.constraints is None:
                for part in body.parts if isinstance(body, And) else [body]:
                    yield Conjunct(part, self.form(part), shape, route=isinstance(part, Quantifier) and part.path)
            onward = route if shape.value_path == SELF else (*route, shape.value_path)
            for constraint in shape.constraints or ():
                conjoins = constraint.component in _CONJOINING and not constraint.tolerated
                if conjoins and len(onward) <= _LONGEST_ROUTE and self._are_plain(constraint.arguments):
                    further = [(inner, onward) for inner in constraint.arguments if (inner, onward) not in seen]
                    seen.update(further)
                    pending += further
                else:
                    yield self._conjunct(shape, constraint, route)

    def _are_plain(self, shapes: Sequence[Term]) -> bool:
        return self._shared.isdisjoint(shapes) and self._cuts.isdisjoint(shapes)

    def _conjunct(self, shape: Shape, constraint: Constraint, route: tuple[Path, ...]) -> Conjunct:
        expression = self._bodies[constraint.rule]
        expression = Or((TOP, expression)) if constraint.tolerated else expression
        for path in reversed(route):
            expression = All(path, expression)
        nested = [self.schema.shapes[constraint.arguments[0]].path] if constraint.blame is Blame.NESTED else []
        steps = tuple(path for path in (*route, shape.path, *nested) if path != SELF)
        return Conjunct(expression, self.form(expression), shape, constraint, canonical(steps, self._form_of))


class Comparison:
    """Compares two schemas that have been through no pass."""

    def __init__(self, old: Schema, new: Schema) -> None:
        self.forms = Forms()
        self.old, self.new = Version(old, self.forms), Version(new, self.forms)
        self._shared = [name for name in self.new.named if name in self.old.named]
        self.old.share(self._shared)
        self.new.share(self._shared)

    def differences(self) -> Iterator[Difference]:
        """Yield the differences. One in a shape that is not shared comes once for each of its users."""
        old, new, positive = self.old, self.new, frozenset([1])
        for key in {**new.targets, **old.targets}:
            before, after = (each.demands_of(each.targets.get(key, ())) for each in (old, new))
            yield from self._compare(before, after, Difference(None, None, positive, key, True, False))
        for name in self._shared:
            one, other = old.named[name], new.named[name]
            signs = frozenset((*old.signs.get(one, ()), *new.signs.get(other, ()))) or positive
            is_reached, is_tangled = one in old.signs and other in new.signs, one in old.tangled or other in new.tangled
            place = Difference(None, None, signs, name, is_reached, is_tangled)
            yield from self._compare(old.conjuncts(one), new.conjuncts(other), place)
        yield from self._compare(old.unused(), new.unused(), Difference(None, None, positive, None, False, False))

    def _compare(
        self, old: Iterable[Conjunct], new: Iterable[Conjunct], place: Difference, depth: int = 0
    ) -> Iterator[Difference]:
        before, after = {each.form: each for each in old}, {each.form: each for each in new}
        removed = [each for form, each in before.items() if form not in after]
        added = [each for form, each in after.items() if form not in before]
        for one, other in self._paired(removed, added):
            is_tangled = place.is_tangled or _is_tangled(self.old, one) or _is_tangled(self.new, other)
            here = replace(place, old=one, new=other, is_tangled=is_tangled)
            if one and other and depth < _DEEPEST and (inner := self._changed_operand(one, other)):
                first, second, sign = inner
                below = replace(here, signs=frozenset(each * sign for each in place.signs))
                yield from self._compare(self.old.conjuncts(first), self.new.conjuncts(second), below, depth + 1)
            else:
                yield here

    def _paired(
        self, removed: Sequence[Conjunct], added: Sequence[Conjunct]
    ) -> Iterator[tuple[Conjunct | None, Conjunct | None]]:
        """Pair each removed conjunct with an added one of its path that takes its place, if there is one."""

        def are_ordered(one: Conjunct, other: Conjunct) -> bool:
            return self.forms.implies(one.form, other.form) or self.forms.implies(other.form, one.form)

        def are_alike(one: Conjunct, other: Conjunct) -> bool:
            return _kind(one) == _kind(other) and not one.target and not other.target

        groups: dict[Hashable, tuple[dict[Ref, Conjunct], dict[Ref, Conjunct]]] = defaultdict(lambda: ({}, {}))
        for side, conjuncts in enumerate((removed, added)):
            for each in conjuncts:
                groups[each.route][side][each.form] = each
        for before, after in groups.values():
            for tests in (are_alike, are_ordered), (are_alike,), (are_ordered,):
                for one, other in product(list(before.values()), list(after.values())):
                    if one.form in before and other.form in after and all(test(one, other) for test in tests):
                        yield before.pop(one.form), after.pop(other.form)
            yield from ((each, None) for each in before.values())
            yield from ((None, each) for each in after.values())

    def _changed_operand(self, one: Conjunct, other: Conjunct) -> tuple[Term, Term, int] | None:
        """Return the operand of each conjunct, and its sign, if they differ in nothing else."""
        before, after = self.old.inner_shapes(one), self.new.inner_shapes(other)
        gone, come = before.keys() - after.keys(), after.keys() - before.keys()
        if len(gone) != 1 or len(come) != 1:
            return None
        (first, signs), (second, _) = before[gone.pop()], after[come.pop()]
        if len(signs) > 1 or self.old.form(one.expression, first) != self.new.form(other.expression, second):
            return None
        return first, second, min(signs)


def _kind(conjunct: Conjunct) -> object:
    return conjunct.constraint.component if conjunct.constraint else type(conjunct.expression)


def _is_tangled(version: Version, conjunct: Conjunct | None) -> bool:
    if not conjunct or not version.tangled:
        return False
    return any(name in version.tangled for name in (conjunct.shape.name, *version.below(conjunct.expression)))
