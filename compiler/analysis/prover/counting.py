"""Writes axioms for counts too large to name each end: the ends fall into regions of a Venn diagram, which add up."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, islice, product
from typing import NamedTuple

from ...rdf.terms import Term
from ...shapes import leaves
from ...shapes.paths import Path, predicates
from ...support.graphs import reachable
from .formulas import Conjunction, Count, Formula, Variable
from .logic import SMALL_COUNT, Logic, at
from .smtlib import both, call, for_all, implies, negation

_WIDEST_DIAGRAM = 6
_MOST_DIAGRAMS = 60  # for one group of related sets


class _Ends(NamedTuple):
    """The set of a path's ends that satisfy a formula."""

    path: Path
    body: Formula


def counting_axioms(logic: Logic) -> Iterator[str]:
    """Yield the axioms for each group of related counts in which some count is above `SMALL_COUNT`."""
    counts: dict[_Ends, dict[Formula, int]] = defaultdict(dict)
    for formula, form in logic.forms.items():
        if isinstance(form, Count) and logic.is_live(form):
            counts[_Ends(form.path, form.body)][formula] = form.least
    for group in _related(logic, list(counts)):
        if any(least > SMALL_COUNT for ends in group for least in counts[ends].values()):
            yield from _group_axioms(logic, {ends: counts[ends] for ends in group})


def _related(logic: Logic, sets: Sequence[_Ends]) -> Iterator[list[_Ends]]:
    """Group the sets by the predicates that they share or that `EQUALS` and `DISJOINT` tie together."""
    ties = [set(predicates(ends.path)) for ends in sets]
    ties += (
        {*predicates(form.left), *predicates(form.right)}
        for form in logic.forms.values()
        if isinstance(form, leaves.Equals | leaves.Disjoint)
    )
    neighbours: dict[Term, set[Term]] = defaultdict(set)
    for tie in ties:
        for predicate in tie:
            neighbours[predicate] |= tie
    leader: dict[Term, Term] = {}
    for predicate in sorted(neighbours):
        if predicate not in leader:
            leader |= dict.fromkeys(reachable([predicate], neighbours.__getitem__), predicate)
    groups: dict[Term | None, list[_Ends]] = defaultdict(list)
    for ends in sets:
        groups[leader.get(next(predicates(ends.path), ""))].append(ends)
    yield from groups.values()


def _group_axioms(logic: Logic, counts: dict[_Ends, dict[Formula, int]]) -> Iterator[str]:
    counted = [ends for ends in counts if max(counts[ends].values()) > 1]
    caps = {
        _Ends(path, formula): size
        for path in dict.fromkeys(ends.path for ends in counted)
        for formula, size in _lists(logic, [ends.body for ends in counts])
    }
    sets = list(dict.fromkeys([*counted, *caps, *counts]))
    sizes = {ends: logic.fresh(1, "Int") for ends in sets}
    for ends, formulas in counts.items():
        yield from (for_all("x", f"(= {at(f)} (>= {sizes[ends]} {least}))", at(f)) for f, least in formulas.items())
    yield from (for_all("x", f"(<= {sizes[ends]} {cap})", sizes[ends]) for ends, cap in caps.items())

    def triggers(diagram: Sequence[_Ends]) -> list[str]:
        return [at(f) for ends in diagram for f, least in counts.get(ends, {}).items() if least > SMALL_COUNT]

    diagrams: list[Sequence[_Ends]] = [sets[:_WIDEST_DIAGRAM]]
    if len(sets) > _WIDEST_DIAGRAM:
        small = (diagram for width in (2, 3) for diagram in combinations(sets[: _MOST_DIAGRAMS // 2], width))
        diagrams += islice(filter(triggers, small), _MOST_DIAGRAMS)
    for diagram in filter(triggers, diagrams):
        yield for_all("x", _diagram(logic, diagram, sizes), *triggers(diagram))


def _lists(logic: Logic, bodies: Sequence[Formula]) -> Iterator[tuple[Formula, int]]:
    """Yield each list of nodes that the bodies test a node against, with its length."""

    def parts(formula: Formula) -> list[Formula]:
        is_local = isinstance(logic.formulas[formula], Conjunction | Variable)
        return list(map(abs, logic.formulas.parts(formula))) if is_local else []

    for formula in reachable(map(abs, bodies), parts):
        if isinstance(form := logic.formulas[formula], leaves.OneOf):
            yield formula, len(form.nodes)


def _diagram(logic: Logic, sets: Sequence[_Ends], sizes: dict[_Ends, str]) -> str:
    """Write the claim that each set's size is the sum of its regions, and that a region with a size has a member."""
    claims = []
    regions: dict[_Ends, list[str]] = defaultdict(list)
    for inside in filter(any, product((True, False), repeat=len(sets))):
        size, member = logic.fresh(1, "Real"), logic.fresh(1)
        tests = [both(logic.step(ends.path, "x", member), at(ends.body, member)) for ends in sets]
        placed = (test if is_inside else negation(test) for test, is_inside in zip(tests, inside, strict=True))
        claims += [f"(>= {size} 0.0)", implies(f"(> {size} 0.0)", both(*placed))]
        for ends, is_inside in zip(sets, inside, strict=True):
            regions[ends] += [size] if is_inside else []
    return both(*claims, *(f"(= (to_real {sizes[ends]}) {call('+', '0.0', *regions[ends])})" for ends in sets))
