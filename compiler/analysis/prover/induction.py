"""Lets z3 prove facts about recursive shapes by induction on the ranks of proofs.

`induction_axioms` states the principle: in a finite graph, if a ranked formula ever holds together with some other, it
does so at a least rank. That is true of any two formulas, so the choice of pairs decides only what can be proved.

`by_induction` splits a proof about two versions of the same shapes, so that z3 sees only what differs between them.
Take a ranked formula, such as "the new Person fails", and its rival, "the old Person holds". If some formula ever meets
its rival, one does so at a least rank, and there the formulas that it rests on exclude their rivals. So one step of
each definition is enough, with an opaque test in place of each formula and its negation in place of each rival.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from ...support.graphs import components
from .formulas import TRUE, Conjunction, Count, Formula, Formulas, FromParts, Opaque, Ranking, Variable
from .logic import Logic, at
from .problem import Claim, Problem
from .relevance import Scope
from .smtlib import both, either, fact, for_all, implies

_MOST_PAIRS = 40


def by_induction(scope: Scope) -> list[Problem]:
    """Split a problem into an inductive step and a conclusion, or return nothing if no shape has a rival.

    Refuting both refutes the problem.
    """
    problem, formulas = scope.problem, scope.problem.formulas
    rivals: dict[Formula, Formula] = {}
    ranked: set[Formula] = set()
    for ranking in filter(_is_strict, problem.rankings):
        if ranked.isdisjoint(ranking) and (pairs := _rivals(scope, ranking)):
            ranked.update(ranking)
            rivals |= pairs
    if not rivals:
        return []
    stand_ins = {formula: formulas.of(Opaque(("earlier", formula))) for formula in rivals}
    opposites = {rival: -stand_ins[formula] for formula, rival in rivals.items()}

    def is_helper(variable: Formula) -> bool:
        return abs(variable) not in problem.labels

    earlier = _Substitution(formulas, stand_ins, lambda variable: is_helper(variable) and variable in ranked)
    weakened = _Substitution(formulas, opposites, is_helper)
    concluded = _Substitution(formulas, stand_ins | opposites, is_helper)

    steps: list[Claim] = []
    for formula, rival in rivals.items():
        given, wanted = weakened(*formulas.parts(rival)), -earlier(*formulas.parts(formula))
        known = {given, *_conjuncts(formulas, given)}
        steps += (Claim(given, part) for part in _conjuncts(formulas, wanted) if part not in known)
    axioms = dict.fromkeys(_split(formulas, (Claim(guard, concluded(claimed)) for guard, claimed in problem.axioms)))
    goals = _split(formulas, (Claim(guard, -concluded(-claimed)) for guard, claimed in problem.goals))
    return [
        replace(problem, axioms=[Claim(guard, weakened(claimed)) for guard, claimed in problem.axioms], goals=steps),
        replace(problem, axioms=list(axioms), goals=[goal for goal in goals if goal not in axioms]),
    ]


def _rivals(scope: Scope, ranking: Ranking) -> dict[Formula, Formula]:
    """Map each shape of the ranking to the opposite of the shape with the same label, where the scope has both."""
    labels = scope.problem.labels
    own = set(map(abs, ranking))
    namesakes: dict[tuple[str, bool], list[Formula]] = defaultdict(list)
    for variable in labels.keys() - own:
        for formula in (variable, -variable):
            if formula in scope.wanted:
                namesakes[labels[variable], formula > 0].append(formula)
    shapes = (formula for formula in ranking if formula in scope.wanted and abs(formula) in labels)
    return {formula: rival for formula in shapes for rival in namesakes[labels[abs(formula)], formula < 0]}


def _is_strict(ranking: Ranking) -> bool:
    """Return whether every premise that is itself in the ranking must have a lower rank."""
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


def induction_axioms(logic: Logic, thorough: bool) -> Iterator[str]:
    """Yield the least-rank axioms for each shape and its rival, and with `thorough`, for other likely pairs too."""
    wanted = logic.scope.wanted
    for number, ranking in enumerate(logic.rankings):
        if rivals := _rivals(logic.scope, ranking):
            yield from _least(logic, number, list(rivals.items()))
        if thorough:
            yield from _least(logic, number, [(formula, TRUE) for formula in ranking if formula in wanted])
    if thorough:
        for number, pair in islice(_likely_pairs(logic), _MOST_PAIRS):
            yield from _least(logic, number, [pair])


def _likely_pairs(logic: Logic) -> Iterator[tuple[int, tuple[Formula, Formula]]]:
    labels = logic.scope.problem.labels
    # The first formula of a ranking that is no shape's is a closure over a path.
    anchors = [
        (number, formula)
        for number, ranking in enumerate(logic.rankings)
        for place, formula in enumerate(ranking)
        if abs(formula) in labels or (not place and isinstance(logic.formulas[formula], Count | Variable))
    ]
    closures = [-formula for _, formula in anchors if isinstance(logic.formulas[formula], Count)]
    shapes = [formula for formula in logic.scope.wanted if abs(formula) in labels]
    guards = [claim.guard for claim in logic.scope.axioms if not isinstance(logic.formulas[claim.guard], Conjunction)]
    for other in dict.fromkeys([TRUE, *closures, *shapes, *guards]):
        for number, formula in anchors:
            if abs(other) != abs(formula) and other not in logic.rankings[number]:
                yield number, (formula, other)


def _least(logic: Logic, ranking: int, pairs: Sequence[tuple[Formula, Formula]]) -> Iterator[str]:
    """Yield the axioms that if the formulas of some pair ever hold together, there is a least rank at which they do."""
    met, node, least = logic.fresh(0, "Bool"), logic.fresh(0), logic.fresh(0, "Real")
    cases = []
    for formula, other in pairs:
        bound = both(met, f"(<= {least} {logic.rank(ranking, formula, 'x')})")
        trigger = " ".join(at(abs(part)) for part in (formula, other) if part != TRUE)
        yield for_all("x", implies(both(at(formula), at(other)), bound), trigger)
        cases.append(both(at(formula, node), at(other, node), f"(= {least} {logic.rank(ranking, formula, node)})"))
    yield fact(implies(met, both(f"(node {node})", either(*cases))))
