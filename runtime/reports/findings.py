"""What a validation found, before anyone says how to report it.

Finds the targets whose failure depends on the choice of semantics.

The results that report paradoxes.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING

from ...compiler.lowering.reporting.results import tolerant_shapes
from ...compiler.rdf.terms import SH, Term
from ...compiler.shapes.paths import SELF
from ...compiler.shapes.schema import Schema
from ...compiler.shapes.semantics import Semantics, Setting
from ...compiler.support.records import record
from ..engines.decision import Outcome
from ..engines.search.driver import Searched, ShapeAtom
from .collect import Collector
from .result import PARADOX, ResultBatch, ResultType, Section, sections_of
from .targets import STATUSES, Targets

if TYPE_CHECKING:
    import rdflib

# A note is not worth a round for every link of a long chain.
_MAX_ALTERNATIONS = 16

_CIRCULAR = "it fails for lack of a founded proof: its only support is circular, which --semantics supported accepts"
_CONFLICTING = "it holds only in some models, where another target fails; --focus or --target checks it alone"


def semantic_notes(outcome: Outcome) -> dict[ShapeAtom, str]:
    """For each target that another setting might accept, a sentence that says which."""
    plan, verdicts, searched = outcome.plan, outcome.verdicts, outcome.searched
    notes: dict[ShapeAtom, str] = {}
    if any(plan.circuit.outputs[shape].gate in plan.needs_foundation for shape in plan.targets):
        circular = verdicts.circular()
        if outcome.settle(circular, [plan.model, plan.kleene_model], _MAX_ALTERNATIONS):
            notes.update(dict.fromkeys(outcome.rows(circular), _CIRCULAR))
    if plan.sides.undetermined and (searched or not plan.setting.brave):
        undefined = verdicts.undefined()
        if outcome.settle(undefined, [] if searched else [plan.model], _MAX_ALTERNATIONS):
            notes.update(dict.fromkeys(outcome.rows(undefined), _undefined(plan.setting)))
    if searched:
        notes.update(dict.fromkeys(searched.conflicting_targets, _CONFLICTING))
    return notes


def _undefined(setting: Setting) -> str:
    """Why a target that is not false fails all the same."""
    if setting.semantics is Semantics.WELL_FOUNDED:
        return "it is undefined in the well-founded model; --semantics stable looks for a model that holds it"
    if setting.brave:
        return "it is undefined: no model with the other targets holds it; without --partial, a paradox would show"
    if setting.partial:
        return "it is undefined in the least partial model; --mode brave looks for a model that holds it"
    return "it holds only in some models; --mode brave accepts that"


REMEDY = "remove or change a triple on this cycle, or a negation in the shapes"

_LONGEST_CYCLE_SHOWN = 6


def paradox_results(schema: Schema, searched: Searched) -> Iterator[ResultBatch]:
    """One result for each paradox, at a target if one is on its cycle, and one for each other target that needs it."""

    def results(name: Term, nodes: Sequence[Term], message: str) -> ResultBatch:
        shape = replace(schema.shapes[name], severity=SH.Violation)
        return ResultBatch(ResultType(name, shape, None, PARADOX, SELF, (), message), nodes, [""] * len(nodes))

    named = set()
    for cycle in searched.cycles:
        first = next((place for place, atom in enumerate(cycle) if atom in searched.inconsistent), 0)
        name, node = start = cycle[first]
        named.add(start)
        route = _route(schema, cycle[first:] + cycle[:first])
        yield results(name, [node], f"is in a paradox: it conforms only if it does not, by way of {route}; {REMEDY}")
    for name, targets in groupby(sorted(searched.inconsistent - named), itemgetter(0)):
        yield results(name, [node for _, node in targets], "depends on a paradox, and can be checked once that is gone")


def _route(schema: Schema, cycle: Sequence[ShapeAtom]) -> str:
    shown = cycle[:_LONGEST_CYCLE_SHOWN]
    steps = [f"{schema.shapes[name].label}({schema.prefixes.shorten(node)})" for name, node in shown]
    if len(cycle) > len(shown):
        steps.append(f"({len(cycle) - len(shown)} more)")
    return " -> ".join([*steps, steps[0]])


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
