"""Picks the part of a problem that bears on some goals, since real shapes graphs are far too wide to take whole.

A triple that nothing asks for can be left out of a witness, and then the claims about its predicate say nothing.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...rdf.terms import RDF, Term
from ...shapes import leaves
from ...shapes.leaves import InstanceOf, OneOf
from ...shapes.paths import Path, predicates
from ...support.graphs import reachable
from ...support.records import record
from .formulas import Conjunction, Count, Form, Formula, Variable, has_ends
from .problem import Claim, Problem


@record
class Scope:
    """Some goals of a problem, with the axioms, formulas and terms that bear on them."""

    problem: Problem
    goals: Sequence[Claim]
    axioms: Sequence[Claim]
    wanted: dict[Formula, None]  # with the signs that the claims want them to have
    predicates: set[Term]
    constants: set[Term]
    is_whole: bool  # or else it was cut off at some depth

    def forms(self) -> dict[Formula, Form]:
        return {abs(formula): self.problem.formulas[formula] for formula in self.wanted}


def scope_of(problem: Problem, goals: Sequence[Claim], depth: int) -> Scope:
    """Collect what the goals ask for, what the axioms about that ask for, and so on, `depth` times."""
    formulas, vocabulary = problem.formulas, problem.vocabulary
    used: set[Term] = set()
    constants = {
        node for guard, _ in problem.axioms if isinstance(form := formulas[guard], OneOf) for node in form.nodes
    }

    def parts(formula: Formula) -> list[Formula]:
        match formulas[formula]:
            case Count(path=path) if not has_ends(path, used):
                return []
            case InstanceOf(cls):
                meaning = vocabulary.instance_of(cls)
                return [meaning if formula > 0 else -meaning]
        return formulas.parts(formula)

    def applies(claim: Claim, wanted: dict[Formula, None]) -> bool:
        match formulas[claim.guard]:
            case InstanceOf(cls):
                return cls in constants and RDF.type in used
            case Count(path=path):
                return has_ends(path, used)
            case Variable() if isinstance(formulas[claim.formula], Variable):
                return any(sign * formula in wanted for formula in claim for sign in (1, -1))
        return True

    wanted: dict[Formula, None] = {}
    while True:
        axioms = [claim for claim in problem.axioms if applies(claim, wanted)]
        roots = [formula for guard, claimed in goals for formula in (guard, -claimed)]
        roots += (formula for guard, claimed in axioms for formula in (-guard, claimed))
        before, wanted = len(wanted), reachable(roots, parts)
        asked = {
            name for formula in wanted for path in _paths_asked(formula, formulas[formula]) for name in predicates(path)
        }
        named = {node for f in wanted if f > 0 and isinstance(form := formulas[f], OneOf) for node in form.nodes}
        grows = not (asked <= used and named <= constants)
        if (grows and not depth) or (not grows and len(wanted) == before):
            return Scope(problem, goals, axioms, wanted, used, constants, not grows)
        depth -= 1 if grows else 0
        used |= asked
        constants |= named


def _paths_asked(formula: Formula, form: Form) -> tuple[Path, ...]:
    """Return the paths along which a witness may need triples to make the formula true."""
    match form:
        case Count(path=path):
            return (path,) if formula > 0 else ()
        case leaves.Equals(left, right):
            return left, right
        case leaves.Disjoint(left, right) | leaves.Ordered(left, _, right):
            return (left, right) if formula < 0 else ()
        case leaves.UniqueLang(path):
            return (path,) if formula < 0 else ()
    return ()


def likeliest_goals(problem: Problem) -> list[Claim]:
    """Sort the goals so that the likeliest to break come first: those nearest to a constraint that the axioms lack."""
    formulas = problem.formulas
    given = reachable((claim.formula for claim in problem.axioms), formulas.parts)
    users: dict[Formula, list[Formula]] = defaultdict(list)
    asked = reachable((goal.formula for goal in problem.goals), formulas.parts)
    for formula in asked:
        for part in formulas.parts(formula):
            users[part].append(formula)
    recursive = reachable((f for f in asked if isinstance(formulas[f], Variable)), users.__getitem__)

    def novelties() -> Iterator[Formula]:
        yield from (goal.formula for goal in problem.goals if goal.formula not in recursive)
        for formula in asked:
            if formula not in given and formula not in recursive and not isinstance(formulas[formula], Conjunction):
                yield formula

    places = {formula: place for place, formula in enumerate(reachable(novelties(), users.__getitem__))}
    return sorted(problem.goals, key=lambda goal: places.get(goal.formula, len(places)))
