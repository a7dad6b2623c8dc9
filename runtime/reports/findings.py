"""What a validation found, before anyone says how to report it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING

from ...compiler.rdf.terms import Term
from ...compiler.support.collector import no_collection
from ...compiler.support.records import record
from ..evaluation.decision import Outcome
from ..evaluation.search.stage import Searched, ShapeAtom
from .collect import failure_groups, paradox_groups
from .notes import semantic_notes
from .result import Group

if TYPE_CHECKING:
    import rdflib

STATUSES = ("valid", "invalid", "inconsistent", "undecided")


@record
class Findings:
    outcome: Outcome
    status: str
    tallies: Mapping[Term, Mapping[str, int]]  # for each targeted shape, its `total` and each of the statuses
    failing: Mapping[Term, Sequence[Term]]
    notes: Mapping[ShapeAtom, str]
    groups: Sequence[Group]
    warnings: Sequence[str]
    blank_nodes: Mapping[Term, "rdflib.BNode"]  # the caller's own

    @property
    def targets(self) -> dict[str, int]:
        return {key: sum(tally[key] for tally in self.tallies.values()) for key in ("total", *STATUSES)}


def find(outcome: Outcome, warnings: Sequence[str], blank_nodes: Mapping[Term, "rdflib.BNode"]) -> Findings:
    searched = outcome.searched or Searched()
    with no_collection():
        failing = _failing(outcome, searched.inconsistent | searched.undecided)
        notes = semantic_notes(outcome) if failing else {}
        groups = [*paradox_groups(outcome), *failure_groups(outcome, failing, notes)]
    inconsistent, undecided = (Counter(map(itemgetter(0), of)) for of in (searched.inconsistent, searched.undecided))
    tallies = {}
    for shape, relation in outcome.plan.targets.items():
        total = outcome.workspace.size(outcome.evaluate(relation))
        others = len(failing.get(shape, ())), inconsistent[shape], undecided[shape]
        tallies[shape] = dict(zip(("total", *STATUSES), (total, total - sum(others), *others), strict=True))
    # An unfinished search might yet find a paradox, so even a failing target does not settle the status.
    reasons = {"inconsistent": searched.cycles, "undecided": not searched.finished, "invalid": failing}
    status = next((status for status, reason in reasons.items() if reason), "valid")
    return Findings(outcome, status, tallies, failing, notes, groups, list(warnings), blank_nodes)


def _failing(outcome: Outcome, no_verdict: frozenset[ShapeAtom]) -> dict[Term, Sequence[Term]]:
    failing: dict[Term, Sequence[Term]] = {}
    for shape, nodes in outcome.workspace.grouped(outcome.evaluate(outcome.verdicts.invalid())).items():
        if decided := [node for node in nodes if (shape, node) not in no_verdict] if no_verdict else nodes:
            failing[shape] = decided
    return failing
