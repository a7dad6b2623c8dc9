"""Induction on proofs, as axioms: in a finite graph, if a ranked formula meets some other, it does so at a least rank.

That is true of any two formulas, so the choice of pairs decides only what can be proved.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from .formulas import TRUE, Conjunction, Count, Formula, Variable
from .logic import Logic, at
from .smtlib import both, either, fact, for_all, implies
from .versions import rivals_in

_MOST_PAIRS = 40


def induction_axioms(logic: Logic, thorough: bool) -> Iterator[str]:
    """Pairs each shape with its namesake in the other shapes graph; with `thorough`, with anything likely."""
    wanted = logic.scope.wanted
    for number, ranking in enumerate(logic.rankings):
        if rivals := rivals_in(logic.scope, ranking):
            yield from _least(logic, number, list(rivals.items()))
        if thorough:
            yield from _least(logic, number, [(formula, TRUE) for formula in ranking if formula in wanted])
    if thorough:
        for number, pair in islice(_likely_pairs(logic), _MOST_PAIRS):
            yield from _least(logic, number, [pair])


def _likely_pairs(logic: Logic) -> Iterator[tuple[int, tuple[Formula, Formula]]]:
    labels = logic.scope.theory.labels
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
    met, node, least = logic.fresh(0, "Bool"), logic.fresh(0), logic.fresh(0, "Real")
    cases = []
    for formula, other in pairs:
        bound = both(met, f"(<= {least} {logic.rank(ranking, formula, 'x')})")
        trigger = " ".join(at(abs(part)) for part in (formula, other) if part != TRUE)
        yield for_all("x", implies(both(at(formula), at(other)), bound), trigger)
        cases.append(both(at(formula, node), at(other, node), f"(= {least} {logic.rank(ranking, formula, node)})"))
    yield fact(implies(met, both(f"(node {node})", either(*cases))))
