"""Splits a proof about two versions of the same recursive shapes, so that z3 sees only what differs between them.

Take a ranked formula, such as "the new Person fails", and its rival, "the old Person holds". If some formula ever
meets its rival, one does so at a least rank, and there the formulas that it rests on exclude their rivals. So one step
of each definition is enough, with an opaque test in place of each formula and its negation in place of each rival.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from ...support.graphs import components
from .formulas import Conjunction, Count, Formula, Formulas, FromParts, Opaque, Ranking, Variable
from .scope import Scope
from .theory import Claim, Theory


def by_induction(scope: Scope) -> list[Theory]:
    """The inductive step and the conclusion, or nothing if no shape has a rival. Refuting both refutes the theory."""
    theory, formulas = scope.theory, scope.theory.formulas
    rivals: dict[Formula, Formula] = {}
    ranked: set[Formula] = set()
    for ranking in filter(_is_strict, theory.rankings):
        if ranked.isdisjoint(ranking) and (pairs := rivals_in(scope, ranking)):
            ranked.update(ranking)
            rivals |= pairs
    if not rivals:
        return []
    stand_ins = {formula: formulas.of(Opaque(("earlier", formula))) for formula in rivals}
    opposites = {rival: -stand_ins[formula] for formula, rival in rivals.items()}

    def is_helper(variable: Formula) -> bool:
        return abs(variable) not in theory.labels

    earlier = _Substitution(formulas, stand_ins, lambda variable: is_helper(variable) and variable in ranked)
    weakened = _Substitution(formulas, opposites, is_helper)
    concluded = _Substitution(formulas, stand_ins | opposites, is_helper)

    steps: list[Claim] = []
    for formula, rival in rivals.items():
        given, wanted = weakened(*formulas.parts(rival)), -earlier(*formulas.parts(formula))
        known = {given, *_conjuncts(formulas, given)}
        steps += (Claim(given, part) for part in _conjuncts(formulas, wanted) if part not in known)
    axioms = dict.fromkeys(_split(formulas, (Claim(guard, concluded(claimed)) for guard, claimed in theory.axioms)))
    goals = _split(formulas, (Claim(guard, -concluded(-claimed)) for guard, claimed in theory.goals))
    return [
        replace(theory, axioms=[Claim(guard, weakened(claimed)) for guard, claimed in theory.axioms], goals=steps),
        replace(theory, axioms=list(axioms), goals=[goal for goal in goals if goal not in axioms]),
    ]


def rivals_in(scope: Scope, ranking: Ranking) -> dict[Formula, Formula]:
    """For each shape of the ranking, the opposite of its namesake, where the scope wants both."""
    labels = scope.theory.labels
    own = set(map(abs, ranking))
    namesakes: dict[tuple[str, bool], list[Formula]] = defaultdict(list)
    for variable in labels.keys() - own:
        for formula in (variable, -variable):
            if formula in scope.wanted:
                namesakes[labels[variable], formula > 0].append(formula)
    shapes = (formula for formula in ranking if formula in scope.wanted and abs(formula) in labels)
    return {formula: rival for formula in shapes for rival in namesakes[labels[abs(formula)], formula < 0]}


def _is_strict(ranking: Ranking) -> bool:
    return all(
        premise.earlier or premise.formula not in ranking
        for step in ranking.values()
        for premise in (step.premises if isinstance(step, FromParts) else (step.premise,))
    )


def _conjuncts(formulas: Formulas, formula: Formula) -> list[Formula]:
    return formulas.parts(formula) if formula > 0 and isinstance(formulas[formula], Conjunction) else [formula]


def _split(formulas: Formulas, claims: Iterable[Claim]) -> list[Claim]:
    return [Claim(guard, part) for guard, formula in claims for part in _conjuncts(formulas, formula)]


class _Substitution:
    """Replaces formulas where they occur with their sign, and writes out the definitions of some variables."""

    def __init__(
        self, formulas: Formulas, table: Mapping[Formula, Formula], unfolds: Callable[[Formula], bool]
    ) -> None:
        self._formulas = formulas
        self._results = dict(table)
        self._unfolds = unfolds

    def __call__(self, whole: Formula) -> Formula:
        for (formula,) in components([whole], self._parts):  # every cycle has a shape on it, which is not unfolded
            if formula not in self._results:
                self._results[formula] = self._rebuilt(formula, [self._results[part] for part in self._parts(formula)])
        return self._results[whole]

    def _parts(self, formula: Formula) -> list[Formula]:
        stays = isinstance(self._formulas[formula], Variable) and not self._unfolds(formula)
        return [] if stays or formula in self._results else self._formulas.parts(formula)

    def _rebuilt(self, formula: Formula, parts: list[Formula]) -> Formula:
        formulas, sign = self._formulas, 1 if formula > 0 else -1
        match formulas[formula]:
            case Conjunction():
                return formulas.all_of(parts) if formula > 0 else formulas.any_of(parts)
            case Count(least, path):
                return sign * formulas.at_least(least, path, sign * parts[0])
        return parts[0] if parts else formula
