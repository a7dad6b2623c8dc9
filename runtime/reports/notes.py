"""Finds the targets whose failure depends on the choice of semantics."""

from ...compiler.shapes.semantics import Semantics, Setting
from ..evaluation.decision import Outcome
from ..evaluation.search.driver import ShapeAtom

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
        if outcome.settle(circular, [plan.bound, plan.circular_bound], _MAX_ALTERNATIONS):
            notes.update(dict.fromkeys(outcome.rows(circular), _CIRCULAR))
    if plan.sides.undetermined and (searched or not plan.setting.brave):
        undefined = verdicts.undefined()
        if outcome.settle(undefined, [] if searched else [plan.bound], _MAX_ALTERNATIONS):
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
