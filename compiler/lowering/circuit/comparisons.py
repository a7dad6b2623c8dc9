"""Lowers the tests that compare the ends of paths.

>>> plan = plan_of("A :- DISJOINT(p, q); A(ann)?")
>>> [gate] = plan.circuit.gates.values()
>>> print_rules(plan.definitions, plan.leaves.violations(gate, gate.form))
offends_A_test(X, Y) :- target_A(X), edge_p(X, Y), edge_q(X, Y).

Along `*` or `+`, a few ends of each node give its verdict, and only the nodes that fail are paired with them all.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias, assert_never

from ...rules.inputs import Keep, Languages, OutOfOrder
from ...rules.ir import ANY, Atom, Clause, Count, Var, X, Y, Z, atom
from ...shapes.leaves import Disjoint, Equals, Order, Ordered, UniqueLang
from ...shapes.paths import Path, push_inverses
from ..definitions import ALWAYS, NODE, PAIR, Definitions, clause, member_of
from ..walks import Step, Summaries, Walks
from .gates import Gate

Comparing: TypeAlias = Equals | Disjoint | Ordered | UniqueLang

# No number of ends decides whether any two sets are equal or disjoint. A node that has this many may need all.
MANY_ENDS = 8
_TAG = Var("L")


class Comparison:
    """Names the relations that find the violations of one gate's comparison."""

    def __init__(
        self,
        gate: Gate,
        test: Comparing,
        walks: Walks,
        summaries: Summaries,
        definitions: Definitions,
        about: Callable[[], str],
    ) -> None:
        self._gate, self._test = gate, test
        self._walks, self._summaries = walks, summaries
        self._define = definitions
        self._about = about
        compared = (test.path,) if isinstance(test, UniqueLang) else (test.left, test.right)
        self._paths = [push_inverses(path) for path in compared]
        self._is_summarized = any(map(summaries.applies_to, self._paths))

    def fails(self) -> Atom:
        """Return an atom that holds for the nodes `X` of the guard that fail the test."""
        if not self._is_summarized:
            return self._has_violation(self.violations())
        guard, test = self._gate.guard, self._test
        if isinstance(test, Equals | Disjoint):
            return atom(self._failing_set_comparison(), X)
        if isinstance(test, UniqueLang):
            steps = [self._summaries.pairs(self._paths[0], guard, 2, Keep.BY_LANGUAGE)]
        else:
            rising = test.order in (Order.LESS, Order.LESS_OR_EQUAL)
            closest = (Keep.GREATEST, Keep.LEAST) if rising else (Keep.LEAST, Keep.GREATEST)
            steps = [self._summaries.pairs(path, guard, 1, end) for path, end in zip(self._paths, closest, strict=True)]
        return atom(self._derive("fails", NODE, clause((X,), self._has_violation(self._among(guard, steps)))), X)

    def violations(self) -> str:
        """Name the relation of all violations of the test, at each node of the guard."""
        return self._all_violations(self.fails().relation if self._is_summarized else self._gate.guard)

    def _all_violations(self, nodes: str) -> str:
        return self._among(nodes, [self._walks.pairs(path, nodes) for path in self._paths])

    def _among(self, nodes: str, steps: list[Step]) -> str:
        """Name the relation of the violations of these nodes, given the steps that lead to the ends of the paths."""
        guard, left, right, name = atom(nodes, X), steps[0], steps[-1], self._gate.name
        match self._test:
            case Equals():
                lacking = (left, right), (right, left)
                rules = (Clause((X, Y), (guard, has.between(X, Y), ~lacks.between(X, Y))) for has, lacks in lacking)
                return self._derive("offends", PAIR, rules)
            case Disjoint():
                return self._derive("offends", PAIR, clause((X, Y), guard, left.between(X, Y), right.between(X, Y)))
            case Ordered(_, order, _):
                columns = ("node", "value", "detail")
                both = clause((X, Y, Z), guard, left.between(X, Y), right.between(X, Z))
                compared = OutOfOrder(order, self._derive("compared", columns, both))
                return self._define.supply(compared, f"offends_{name}", columns, self._about)
            case UniqueLang():
                values = Languages(self._derive("values", PAIR, clause((X, Y), guard, left.between(X, Y))))
                tagged = self._define.supply(values, f"tagged_{name}", ("node", "value", "tag"), self._about)
                twice = Count(Y, atom(tagged, X, Y, _TAG), None, 2)
                return self._derive("offends", ("node", "detail"), clause((X, _TAG), atom(tagged, X, ANY, _TAG), twice))
            case _:
                assert_never(self._test)

    def _failing_set_comparison(self) -> str:
        """Name the relation of the nodes that fail `Equals` or `Disjoint`.

        The first few ends of the paths decide most nodes. All ends are compared only for the others.
        """
        guard, (first, second) = atom(self._gate.guard, X), self._paths
        (left, left_cut), (right, right_cut) = self._first_ends(first, second), self._first_ends(second, first)

        def plain() -> Iterator[Clause]:
            if isinstance(self._test, Disjoint):
                yield from clause((X,), guard, left.between(X, Y), right.between(X, Y))
                return
            for has, lacks, cut in (left, right, right_cut), (right, left, left_cut):
                yield from clause((X,), guard, has.between(X, Y), ~lacks.between(X, Y), ~cut if cut else True)

        failing = atom(self._derive("plainly_fails", NODE, plain()), X)
        unsure = self._derive("unsure", NODE, (Clause((X,), (cut, ~failing)) for cut in (left_cut, right_cut) if cut))
        ways = failing, self._has_violation(self._all_violations(unsure))
        return self._derive("fails", NODE, (Clause((X,), (way,)) for way in ways))

    def _first_ends(self, path: Path, other: Path) -> tuple[Step, Atom | None]:
        """Return a step to some ends of the path, and an atom for the nodes that may have more, if any may."""
        guard = self._gate.guard
        if not self._summaries.applies_to(path):
            return self._walks.pairs(path, guard), None
        wanted = member_of(self._walks.ends(other, guard)) if isinstance(self._test, Disjoint) else ALWAYS
        step = self._summaries.pairs(path, guard, MANY_ENDS, wanted=wanted)
        many = clause((X,), atom(guard, X), Count(Y, step.between(X, Y), None, MANY_ENDS))
        return step, atom(self._derive("many", NODE, many), X)

    def _has_violation(self, violations: str) -> Atom:
        return atom(violations, X, *(ANY for _ in self._define.columns(violations)[1:]))

    def _derive(self, word: str, columns: tuple[str, ...], clauses: Iterable[Clause]) -> str:
        gate, written = self._gate, tuple(clauses)
        key = (word, self._test, written)
        return self._define.derive(key, f"{word}_{gate.name}", columns, self._about, lambda: written, guard=gate.guard)
