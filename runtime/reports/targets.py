"""Sorts the targets of a validation by verdict, and notes the failures that depend on the choice of semantics."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Set

from ...compiler.lowering.reporting.results import failing_targets
from ...compiler.rdf.terms import Term
from ...compiler.shapes.semantics import Semantics, Setting
from ..engines.decision import Outcome
from ..engines.search.driver import Searched, ShapeAtom

STATUSES = ("valid", "invalid", "inconsistent", "undecided")

# The most rounds of the alternating fixpoint that are spent on a note. A long chain would take one for each link.
_MAX_ALTERNATIONS = 16
_CIRCULAR = "it fails for lack of a founded proof: its only support is circular, which --semantics supported accepts"
_CONFLICTING = "it holds only in some models, where another target fails; --focus or --target checks it alone"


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
        """Return the shape's targets that a paradox or a timeout has left neither valid nor invalid."""
        return self._without_verdict.get(shape, frozenset())

    def failing(self, shape: Term, most: int | None = None) -> Iterator[Term]:
        """Yield the shape's invalid targets in sorted order. The caller may promise to read no more than `most`."""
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
        """Count the targets of each targeted shape: their `total`, and how many have each status."""
        outcome = self._outcome
        inconsistent = Counter(shape for shape, _ in self._searched.inconsistent)
        undecided = Counter(shape for shape, _ in self._searched.undecided)
        tallies: dict[Term, Mapping[str, int]] = {}
        for shape, relation in outcome.plan.targets.items():
            total = outcome.evaluator.size(outcome.evaluate(relation))
            others = self.failures.get(shape, 0), inconsistent[shape], undecided[shape]
            tallies[shape] = dict(zip(("total", *STATUSES), (total, total - sum(others), *others), strict=True))
        return tallies


def semantic_notes(outcome: Outcome) -> dict[ShapeAtom, str]:
    """Return, for each failing target that another setting might accept, a sentence that names the setting."""
    plan, verdicts, searched = outcome.plan, outcome.verdicts, outcome.searched
    notes: dict[ShapeAtom, str] = {}
    if any(plan.circuit.outputs[shape].gate in plan.needs_foundation for shape in plan.targets):
        circular = verdicts.circular()
        if outcome.settle(circular, [plan.model, plan.kleene_model], _MAX_ALTERNATIONS):
            notes.update(dict.fromkeys(outcome.rows(circular), _CIRCULAR))
    if plan.sides.undetermined and (searched or not plan.setting.brave):
        undefined = verdicts.undefined()
        if outcome.settle(undefined, [] if searched else [plan.model], _MAX_ALTERNATIONS):
            notes.update(dict.fromkeys(outcome.rows(undefined), _note_on_undefined(plan.setting)))
    if searched:
        notes.update(dict.fromkeys(searched.conflicting_targets, _CONFLICTING))
    return notes


def _note_on_undefined(setting: Setting) -> str:
    """Say why a target that is undefined, rather than false, fails in this setting."""
    if setting.semantics is Semantics.WELL_FOUNDED:
        return "it is undefined in the well-founded model; --semantics stable looks for a model that holds it"
    if setting.brave:
        return "it is undefined: no model with the other targets holds it; without --partial, a paradox would show"
    if setting.partial:
        return "it is undefined in the least partial model; --mode brave looks for a model that holds it"
    return "it holds only in some models; --mode brave accepts that"
