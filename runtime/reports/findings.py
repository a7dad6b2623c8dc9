"""What a validation found, before anyone says how to report it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from ...compiler.lowering.reporting.results import tolerant_shapes
from ...compiler.rdf.terms import Term
from ...compiler.support.records import record
from ..evaluation.decision import Outcome
from ..evaluation.search.driver import Searched, ShapeAtom
from .collect import Collector
from .notes import semantic_notes
from .paradoxes import paradox_results
from .result import Section, sections_of
from .targets import STATUSES, Targets

if TYPE_CHECKING:
    import rdflib


@record
class Findings:
    """The verdicts, and the results by constraint."""

    outcome: Outcome
    status: str
    tallies: Mapping[Term, Mapping[str, int]]  # for each targeted shape, its `total` and each of the statuses
    failing: Callable[[Term], Iterable[Term]]  # a shape's failing targets
    notes: Mapping[ShapeAtom, str]
    sections: Sequence[Section]
    warnings: Sequence[str]
    blank_nodes: Mapping[Term, "rdflib.BNode"]  # the caller's own
    resolved: Sequence[Section] | None = None  # for a change: the results that it takes away

    @property
    def targets(self) -> dict[str, int]:
        """The `total` over all shapes, and the number with each status."""
        return {key: sum(tally[key] for tally in self.tallies.values()) for key in ("total", *STATUSES)}


def find(outcome: Outcome, warnings: Sequence[str], blank_nodes: Mapping[Term, "rdflib.BNode"]) -> Findings:
    """Count the verdicts and the results."""
    plan, searched, targets = outcome.plan, outcome.searched or Searched(), Targets(outcome)
    notes = semantic_notes(outcome) if targets.failures else {}
    sections = sections_of(paradox_results(plan.schema, searched))
    tolerant = filter(tolerant_shapes(plan.schema).__contains__, plan.targets)
    if reporting := dict.fromkeys([*targets.failures, *tolerant]):
        sections += Collector(outcome, targets, notes).sections(list(reporting))
    # An unfinished search might yet find a paradox, so even a failing target does not settle the status.
    reasons = {"inconsistent": searched.cycles, "undecided": not searched.finished, "invalid": targets.failures}
    status = next((status for status, reason in reasons.items() if reason), "valid")
    return Findings(outcome, status, targets.tallies(), targets.failing, notes, sections, list(warnings), blank_nodes)
