"""The targets of a validation, by their verdicts."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Set
from operator import itemgetter

from ...compiler.lowering.reporting.results import failing_targets
from ...compiler.rdf.terms import Term
from ..engines.decision import Outcome
from ..engines.search.driver import Searched

STATUSES = ("valid", "invalid", "inconsistent", "undecided")


class Targets:
    """Counts the targets by verdict at once, and fetches the failing ones only when asked."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._searched = outcome, outcome.searched or Searched()
        self._invalid = outcome.evaluator.counts(outcome.evaluate(outcome.verdicts.invalid()))
        self._without_verdict: dict[Term, set[Term]] = defaultdict(set)
        for shape, node in self._searched.inconsistent | self._searched.undecided:
            self._without_verdict[shape].add(node)
        counts = {
            shape: sum(1 for _ in self.failing(shape)) if self.without_verdict(shape) else count
            for shape, count in sorted(self._invalid.items())
        }
        self.failures = {shape: count for shape, count in counts.items() if count}  # the number of failing targets

    def without_verdict(self, shape: Term) -> Set[Term]:
        """The targets that a paradox or the end of the time has left neither valid nor invalid."""
        return self._without_verdict.get(shape, frozenset())

    def failing(self, shape: Term, most: int | None = None) -> Iterator[Term]:
        """In order. The caller may promise to read no more than `most`."""
        if shape not in self._invalid:
            return iter(())
        outcome, left_out = self._outcome, self.without_verdict(shape)
        relation = outcome.evaluate(failing_targets(outcome.verdicts, outcome.plan.schema.shapes[shape]))
        batches = outcome.evaluator.batches(relation, None if left_out else most)
        return (node for rows in batches for (node,) in rows if node not in left_out)

    def valid(self, shape: Term) -> list[Term]:
        others = {*self.failing(shape), *self.without_verdict(shape)}
        return [node for (node,) in self._outcome.rows(self._outcome.plan.targets[shape]) if node not in others]

    def tallies(self) -> dict[Term, Mapping[str, int]]:
        """For each targeted shape, its `total` and the number with each status."""
        outcome, searched, tallies = self._outcome, self._searched, dict[Term, Mapping[str, int]]()
        inconsistent, undecided = (
            Counter(map(itemgetter(0), of)) for of in (searched.inconsistent, searched.undecided)
        )
        for shape, relation in outcome.plan.targets.items():
            total = outcome.evaluator.size(outcome.evaluate(relation))
            others = self.failures.get(shape, 0), inconsistent[shape], undecided[shape]
            tallies[shape] = dict(zip(("total", *STATUSES), (total, total - sum(others), *others), strict=True))
        return tallies
