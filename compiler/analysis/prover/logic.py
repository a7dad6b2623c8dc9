"""Writes a problem in first-order logic, as SMT-LIB. If z3 refutes the text, no finite graph meets the problem.

Every axiom here is true in every finite graph. Together they need not say all that is.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations

from ...rdf.prefixes import Prefixes
from ...rdf.terms import RDF, Term
from ...shapes import leaves, paths
from ...shapes.leaves import InstanceOf, OneOf, TermTest
from ...shapes.paths import SELF, Path
from ...shapes.printer import show, show_path
from ...support.graphs import components
from .formulas import (
    FALSE,
    TRUE,
    Conjunction,
    Count,
    Focus,
    Form,
    Formula,
    FromEnds,
    FromParts,
    Premise,
    Ranking,
    Variable,
    has_ends,
    simplified,
)
from .problem import Claim
from .relevance import Scope
from .smtlib import both, call, comment, declare, distinct, either, fact, for_all, implies, negation

SMALL_COUNT = 3  # up to this many ends get names; larger counts are left to arithmetic
_EAGER_CONSTANTS = 20  # the others meet the axioms about all nodes only once a proof comes to them

# `node` is true of everything, and serves as a trigger. The axioms about terms give the others their meaning.
PRELUDE = """(declare-sort Node 0) (declare-const focus Node) (declare-const goal Node)
(declare-fun node (Node) Bool) (declare-fun literal (Node) Bool) (declare-fun tag (Node) Int)
(declare-fun less (Node Node) Bool) (declare-fun less_or_equal (Node Node) Bool)
(assert (node goal))"""


def at(formula: Formula, node: str = "x") -> str:
    """Write the claim that the formula holds at a node."""
    return f"(f{formula} {node})" if formula > 0 else negation(at(-formula, node))


class Logic:
    """Writes the SMT-LIB declarations and axioms for a `Scope`: some goals of a problem, and what bears on them."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.formulas = scope.problem.formulas
        self.constants: dict[Term, str] = {}
        self.rankings: list[Ranking] = []
        self._distances: list[Ranking] = []
        self._declarations: list[str] = []
        self._axioms: list[str] = []
        self._relations: dict[Path, str] = {}
        self._meanings: dict[Formula, Formula] = {}
        self.forms: dict[Formula, Form] = {}
        roots = [TRUE, *map(abs, scope.wanted)]
        for component in components(roots, self._parts):
            self.forms.update((formula, self.formulas[formula]) for formula in component)
        for ranking in (*scope.problem.rankings, *self._distances):
            if kept := {formula: step for formula, step in ranking.items() if abs(formula) in self.forms}:
                self.rankings.append(kept)
        for formula, form in self.forms.items():
            self._axioms += list(self._define(formula, form))
        for number, ranking in enumerate(self.rankings):
            self._axioms += list(self._ranked(number, ranking))
        self._axioms += list(map(self._claim, scope.axioms))

    @property
    def term_tests(self) -> dict[Formula, TermTest]:
        return {formula: form for formula, form in self.forms.items() if isinstance(form, TermTest)}

    def text(self, further: Sequence[str]) -> str:
        """Write the whole input for z3, with further axioms that may use the names declared here."""
        atoms = [declare(f"f{f}", 1, "Bool") for f, form in self.forms.items() if not isinstance(form, Conjunction)]
        conjunctions = {formula: form for formula, form in self.forms.items() if isinstance(form, Conjunction)}
        macros = [  # a conjunction has a higher number than its parts
            f"(define-fun f{formula} ((x Node)) Bool {both(*map(at, conjunctions[formula].parts))})"
            for formula in sorted(conjunctions)
        ]
        broken = (both(at(guard, "goal"), at(-formula, "goal")) for guard, formula in self.scope.goals)
        facts = [fact(distinct(self.constants.values())), fact(either(*broken))]
        facts += (fact(f"(node {name})") for name in list(self.constants.values())[:_EAGER_CONSTANTS])
        return "\n".join(
            [PRELUDE, *atoms, *macros, *self._declarations, *self._axioms, *self._stars(), *further, *facts]
        )

    def legend(self, prefixes: Prefixes) -> list[str]:
        """Write a comment for each name that stands for one of the user's terms, paths, tests or recursive shapes."""
        labels = self.scope.problem.labels
        meanings = {name: prefixes.shorten(term) for term, name in self.constants.items()}
        meanings |= {name: show_path(path, prefixes) for path, name in self._relations.items()}
        for formula, form in self.forms.items():
            if formula in labels:
                meanings[f"f{formula}"] = labels[formula]
            elif isinstance(form, Count):
                meanings[f"f{formula}"] = f"MIN {form.least} {show_path(form.path, prefixes)} {at(form.body)}"
            elif isinstance(form, leaves.Leaf):
                meanings[f"f{formula}"] = show(form, prefixes)
        return [comment(f"{name}: {meaning}") for name, meaning in meanings.items()]

    def fresh(self, arity: int, sort: str = "Node") -> str:
        """Declare a new function, and return it applied to `x`, or by itself if it is a constant."""
        name = f"k{len(self._declarations)}"
        self._declarations.append(declare(name, arity, sort))
        return call(name, *["x"] * arity)

    def constant(self, term: Term) -> str:
        """Return the SMT-LIB name of a term, and declare it if it is new."""
        if term not in self.constants:
            self.constants[term] = self.fresh(0)
        return self.constants[term]

    def step(self, path: Path, start: str = "x", end: str = "y") -> str:
        """Write the claim that the path leads from one node to the other."""
        if isinstance(path, paths.Inverse):
            return self.step(path.path, end, start)
        if path not in self._relations:
            self._relations[path] = f"r{len(self._relations)}"
            self._declarations.append(declare(self._relations[path], 2, "Bool"))
            self._axioms += list(self._walk(path))
        return call(self._relations[path], start, end)

    def rank(self, ranking: int, formula: Formula, node: str) -> str:
        return f"(rank{ranking}_{formula} {node})"

    def is_live(self, form: Count) -> bool:
        """Return whether the count's path can have ends, with the predicates of the scope."""
        return has_ends(form.path, self.scope.predicates)

    def _parts(self, formula: Formula) -> list[Formula]:
        """Return the formulas that this one depends on, and note its meaning in simpler formulas if it has one."""
        form, vocabulary = self.formulas[formula], self.scope.problem.vocabulary
        if isinstance(form, Count) and not self.is_live(form):
            return []
        parts = self.formulas.parts(formula)
        if isinstance(form, InstanceOf):
            parts.append(self.formulas.at_least(1, paths.Predicate(RDF.type), TRUE))
            if vocabulary.walks_types:
                self._meanings[formula] = vocabulary.instance_of(form.cls)
        elif isinstance(form, Count) and form.least == 1 and formula not in self._meanings:
            if meaning := self._unrolled(formula, form):
                self._meanings[formula] = meaning
        elif isinstance(form, Variable):
            self._meanings[formula] = parts[0]
        return [abs(part) for part in (*parts, self._meanings.get(formula, TRUE))]

    def _unrolled(self, formula: Formula, some: Count) -> Formula | None:
        """Rewrite `SOME` over a compound path as formulas of one step each. Return None for a single step."""
        formulas = self.formulas
        match some.path:
            case paths.Sequence((first, *rest)):
                return formulas.at_least(
                    1, first, formulas.at_least(1, simplified(paths.Sequence(tuple(rest))), some.body)
                )
            case paths.Alternative(parts):
                return formulas.any_of(formulas.at_least(1, part, some.body) for part in parts)
            case paths.ZeroOrMore(inner):
                onward = formulas.at_least(1, inner, formula)
                if onward not in (formula, FALSE):  # the rank is the distance to an end that satisfies the body
                    here = FromParts(False, (Premise(some.body), Premise(onward, True)))
                    self._distances.append({formula: here, onward: FromEnds(False, 1, inner, Premise(formula, True))})
                return formulas.any_of([some.body, onward])
        return None

    def _define(self, formula: Formula, form: Form) -> Iterator[str]:
        head = at(formula)

        def means(meaning: str) -> str:
            return for_all("x", f"(= {head} {meaning})", head)

        def forbids(variables: str, violation: str, *triggers: str) -> Iterator[str]:
            """Yield axioms by which the formula holds exactly where no values of the variables make the violation."""
            yield for_all(f"x{variables}", negation(both(head, violation)), *(f"{head} {terms}" for terms in triggers))
            names = " ".join(f"({variable} {self.fresh(1)})" for variable in variables)
            yield for_all("x", either(head, f"(let ({names}) {violation})"), head)

        if formula in self._meanings:
            yield means(at(self._meanings[formula]))
        match form:
            case Count() if self.is_live(form):
                yield from self._count(formula, form)
            case Focus():
                yield means("(= x focus)")
            case OneOf(nodes):
                yield means(either(*(f"(= x {self.constant(node)})" for node in nodes)))
            case InstanceOf():
                typed = self.formulas.at_least(1, paths.Predicate(RDF.type), TRUE)
                yield for_all("x", implies(head, both(at(typed), "(not (literal x))")), head)
            case leaves.Equals(left, right):
                one, other = self.step(left), self.step(right)
                yield from forbids("y", f"(xor {one} {other})", one, other)
            case leaves.Disjoint(left, right):
                one, other = self.step(left), self.step(right)
                yield from forbids("y", both(one, other), one, other)
            case leaves.Ordered(left, order, right):
                one, other = self.step(left), self.step(right, "x", "z")
                yield from forbids("yz", both(one, other, f"(not ({order.name.lower()} y z))"), f"{one} {other}")
            case leaves.UniqueLang(path):
                one, other = self.step(path), self.step(path, "x", "z")
                clash = both(one, other, "(distinct y z) (= (tag y) (tag z)) (distinct (tag y) 0)")
                yield from forbids("yz", clash, f"{one} {other}")

    def _count(self, formula: Formula, count: Count) -> Iterator[str]:
        head = at(formula)

        def are_ends(ends: Sequence[str]) -> str:
            return both(distinct(ends), *(both(self.step(count.path, "x", y), at(count.body, y)) for y in ends))

        if formula not in self._meanings or isinstance(count.path, paths.ZeroOrMore):
            yield for_all(
                "x", implies(head, are_ends([self.fresh(1) for _ in range(min(count.least, SMALL_COUNT))])), head
            )
        if count.least <= SMALL_COUNT:
            ends = [f"y{number}" for number in range(count.least)]
            trigger = " ".join([head, *(self.step(count.path, "x", end) for end in ends)])
            yield for_all(["x", *ends], implies(are_ends(ends), head), trigger)

    def _ranked(self, number: int, ranking: Ranking) -> Iterator[str]:
        self._declarations += (declare(f"rank{number}_{formula}", 1, "Real") for formula in ranking)

        def shown(premise: Premise, node: str = "x") -> str:
            if premise.earlier is None or premise.formula not in ranking:
                return at(premise.formula, node)
            ranks = self.rank(number, premise.formula, node), self.rank(number, formula, "x")
            return both(at(premise.formula, node), call("<" if premise.earlier else "<=", *ranks))

        for formula, step in ranking.items():
            head, trigger = at(formula), at(abs(formula))
            premises = step.premises if isinstance(step, FromParts) else (step.premise,)
            if any(abs(premise.formula) not in self.forms for premise in premises):
                continue
            match step:
                case FromParts(every):
                    yield for_all("x", implies(head, (both if every else either)(*map(shown, premises))), trigger)
                case FromEnds(False, count, path, premise):
                    ends = [self.fresh(1) for _ in range(min(count, SMALL_COUNT))]
                    found = (both(self.step(path, "x", end), shown(premise, end)) for end in ends)
                    yield for_all("x", implies(head, both(distinct(ends), *found)), trigger)
                case FromEnds(True, count, path, premise) if count <= SMALL_COUNT:
                    excused = (f"(= y {self.fresh(1)})" for _ in range(count - 1))
                    claim = implies(both(head, self.step(path)), either(shown(premise, "y"), *excused))
                    yield for_all("xy", claim, f"{trigger} {self.step(path)}")

    def _claim(self, claim: Claim) -> str:
        holds = implies(at(claim.guard), at(claim.formula))
        match self.formulas[claim.guard]:
            case OneOf(nodes) if claim.guard > 0:
                return fact(both(*(both(f"(node {c})", at(claim.formula, c)) for c in map(self.constant, nodes))))
            case Focus():
                return fact(both("(node focus)", at(claim.formula, "focus")))
            case Count(1, paths.Predicate() | paths.Inverse() as path):
                return for_all("xy", holds, self.step(path))
            case InstanceOf() if not self.scope.problem.vocabulary.walks_types:
                return for_all("x", holds, at(claim.guard))
        return for_all("x", holds, "(node x)")

    def _walk(self, path: Path) -> Iterator[str]:
        """Yield the axioms that define the relation of a simplified path."""
        here = self.step(path)
        match path:
            case paths.Predicate():
                yield for_all("xy", implies(here, "(and (node x) (node y) (not (literal x)))"), here)
            case paths.Alternative(parts):
                options = list(map(self.step, parts))
                yield for_all("xy", f"(= {here} {either(*options)})", here, *options)
            case paths.Sequence((first, *others)):
                rest, middle = simplified(paths.Sequence(tuple(others))), self._between()
                yield for_all("xy", implies(here, both(self.step(first, "x", middle), self.step(rest, middle))), here)
                yield self._joins(first, rest, path)
            case paths.ZeroOrMore(inner):
                second, last = self._between(), self._between()
                steps = (
                    self.step(inner, "x", second),
                    self.step(path, second),
                    self.step(path, "x", last),
                    self.step(inner, last),
                )
                yield for_all("xy", implies(here, either("(= x y)", both(*steps))), here)
                yield for_all("x", self.step(path, "x", "x"), "(node x)")
                yield for_all("xy", implies(self.step(inner), here), self.step(inner))
                yield self._joins(path, path, path)
            case _:
                assert path == SELF, "the path is not simplified"
                yield for_all("xy", f"(= {here} (= x y))", here)
                yield for_all("x", self.step(path, "x", "x"), "(node x)")

    def _between(self) -> str:
        name = f"k{len(self._declarations)}"
        self._declarations.append(declare(name, 2, "Node"))
        return f"({name} x y)"

    def _joins(self, first: Path, second: Path, whole: Path) -> str:
        steps = f"{self.step(first)} {self.step(second, 'y', 'z')}"
        return for_all("xyz", implies(both(steps), self.step(whole, "x", "z")), steps)

    def _stars(self) -> Iterator[str]:
        """Yield axioms by which one `*` path lies within another, unless one of its single steps does not."""
        stars = [path for path in self._relations if isinstance(path, paths.ZeroOrMore)]
        for number, (small, large) in enumerate(permutations(stars, 2)):
            if not set(paths.predicates(small)).isdisjoint(paths.predicates(large)):
                start, end = f"from{number}", f"to{number}"
                yield f"{declare(start, 0, 'Node')} {declare(end, 0, 'Node')}"
                outside = both(self.step(small.path, start, end), negation(self.step(large, start, end)))
                yield for_all("xy", either(implies(self.step(small), self.step(large)), outside), self.step(small))
