"""Asks z3 for the contradictions and the constraints that never fail which comparing pairs of constraints misses.

Only proofs are reported, and only a few small questions are asked, so that linting stays quick.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice

from ....compiler.analysis.lint.profile import Profile
from ....compiler.rdf.terms import SH, Term, Triple
from ....compiler.shapes.expressions import TOP, And, AtLeast, Expression, Not, Ref, references
from ....compiler.shapes.leaves import OneOf
from ....compiler.shapes.paths import SELF
from ....compiler.shapes.schema import Constraint, Rule, Schema, Shape, Target, component_name
from ....compiler.shapes.semantics import Setting
from ....compiler.support.errors import Finding

_LOGICAL = (SH["not"], SH.xone, SH["or"], SH.qualifiedValueShape)
_MAY_BE_TRIVIAL = (SH.OrConstraintComponent, SH.NotConstraintComponent, SH.XoneConstraintComponent)
_LARGEST_PROFILE = 1_500  # shapes
_MOST_SHAPES_ASKED, _MOST_RULES = 24, 80
_SECONDS, _EFFORT, _DEPTH = 1.0, 1, 8
_ASKED = "<urn:magicshapes:lint:asked>"


def proved_findings(profile: Profile, faulty: Collection[Term | None]) -> Iterator[Finding]:
    """Yield what z3 proves, if it is installed. Shapes that depend on a `faulty` one have a finding already."""
    if len(profile.shapes) > _LARGEST_PROFILE or not profile.graph.triples or not find_spec("z3"):
        return
    prover = _Prover(profile, faulty)
    cones = {shape: cone for shape in _candidates(profile) if (cone := prover.cone(shape))}
    for shape in islice(sorted(cones, key=lambda shape: len(cones[shape])), _MOST_SHAPES_ASKED):
        if prover.cone(shape):
            yield from prover.findings(profile.schema.shapes[shape], cones[shape])


def _candidates(profile: Profile) -> Iterator[Term]:
    """Yield the shapes whose constraints combine in ways that only a prover follows, and the shapes around them."""
    graph = profile.graph
    texts = [
        shape
        for shape, _, _ in profile.uses(SH.pattern)
        if graph.values(shape, SH.pattern)[1:] or not graph.about(shape).keys().isdisjoint((SH.minLength, SH.maxLength))
    ]
    for shape in dict.fromkeys([*(use[0] for use in profile.uses(*_LOGICAL)), *texts]):
        yield shape
        if graph.values(shape, SH.qualifiedValueShape):
            yield from filter(profile.shapes.__contains__, graph.holders(SH.property, shape))


class _Prover:
    """Puts questions about single shapes to z3, each with only the rules that it depends on."""

    def __init__(self, profile: Profile, faulty: Collection[Term | None]) -> None:
        self._profile, self._faulty = profile, {*faulty, *profile.deactivated}
        self._rules = {rule.head: rule for rule in profile.schema.rules}

    def cone(self, shape: Term) -> list[Rule] | None:
        """Return the rules that the shape depends on, or None if they are many, or one of them has a finding."""
        heads = [shape]
        for head in heads:
            if len(heads) > _MOST_RULES or self._rules[head].owner in self._faulty:
                return None
            heads += dict.fromkeys(name for name, _ in references(self._rules[head].body) if name not in heads)
        return [self._rules[head] for head in heads]

    def findings(self, shape: Shape, cone: list[Rule]) -> Iterator[Finding]:
        profile, constraints = self._profile, list(shape.constraints or ())
        forbids = shape.path is SELF or profile.number(shape.name, SH.maxCount) == 0
        given = () if forbids else (AtLeast(1, shape.path, TOP),)

        def conflict(some: Sequence[Constraint]) -> bool:
            return bool(some) and self._is_impossible(And((*given, *(Ref(each.rule) for each in some))), cone)

        if conflict(constraints):
            for each in list(constraints):
                if conflict(rest := [other for other in constraints if other is not each]):
                    constraints = rest
            self._faulty.add(shape.name)
            uses = [self._triple(shape, each) for each in constraints]
            quoted = " and ".join(dict.fromkeys(map(self._quote, uses)))
            subject = "node with a value" if given else "node"
            message = f"no {subject} can meet {quoted}{' together' if uses[1:] else ''}, in {shape.label}"
            is_ban = len(uses) == 1 and uses[0][1] == SH["not"] and not profile.graph.about(uses[0][2])
            if not is_ban:  # `sh:not []` is a way to say that no node may get here
                yield profile.finding("contradiction", uses[-1], message)
            return
        for each in constraints:
            if each.component in _MAY_BE_TRIVIAL and self._is_impossible(Not(Ref(each.rule)), cone):
                self._faulty.add(shape.name)
                use = self._triple(shape, each)
                yield profile.finding("never-fails", use, f"every node meets {profile.quote(use)} of {shape.label}")

    def _quote(self, use: Triple) -> str:
        profile = self._profile
        return f"sh:property {profile.label(use[2])}" if use[1] == SH.property else profile.quote(use)

    def _triple(self, shape: Shape, constraint: Constraint) -> Triple:
        """Return the triple that states the constraint, or else the shape's first."""
        profile = self._profile
        uses = profile.graph.each(shape.name, SH[component_name(constraint.component)])
        exact = (use for use in uses if tuple(profile.listed(use)) == constraint.arguments)
        return next(exact, uses[0] if uses else profile.first_triple(shape.name))

    def _is_impossible(self, condition: Expression, cone: list[Rule]) -> bool:
        """Return whether z3 proves that no node of any graph meets the condition."""
        from ....compiler.analysis.prover.leaf_formulas import FOCUS, untranslatable  # these take a while to import
        from ....compiler.analysis.prover.problem import Question, for_proof
        from ....compiler.analysis.prover.relevance import scope_of
        from ....compiler.compilation import Compilation
        from ....compiler.shapes.dependencies import Dependencies
        from .investigation import refutes

        rules = (Rule(_ASKED, condition, _ASKED), *(replace(rule, owner=_ASKED) for rule in cone))
        schema = Schema(rules, (Target(_ASKED, OneOf((FOCUS,))),), {_ASKED: Shape(_ASKED, "asked")})
        # What a cycle means depends on the semantics, of which lint knows nothing.
        if any(Dependencies(schema).cyclic_components()) or any(untranslatable(schema)):
            return False
        problem = for_proof(Question(Compilation(schema, Setting())), True)
        return not problem.goals or refutes(scope_of(problem, problem.goals, _DEPTH), _EFFORT, _SECONDS)
