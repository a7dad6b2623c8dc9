"""Stops reading a store or an endpoint once the triples that have been read settle all that the report needs."""

from collections.abc import Callable, Set

from ...compiler.compilation import Compilation
from ...compiler.lowering.plan import Plan
from ...compiler.lowering.reporting.results import open_results, open_targets, tolerant_shapes
from ...compiler.lowering.reporting.verdicts import Verdicts
from ...compiler.passes.defects import blocking_defects
from ...compiler.rdf.terms import Triple
from ...compiler.rules.demand import Step
from ...compiler.shapes.parts import derivations
from ..engines.decision import Outcome
from ..engines.protocol import Evaluator
from ..sources.protocol import Wanted
from ..sources.walk import Cone

# In look-ups. A cone that is smaller than this costs less to read than to evaluate twice.
FIRST_LIMIT = 48
LIMIT_PER_TARGET = 16
GROWTH = 2  # so the tries that fail cost no more than the last one
_MOST_TRIPLES = 20_000
_MAX_ALTERNATIONS = 8


def decide_early(
    compilation: Compilation, cone: Cone, evaluator_for: Callable[[Plan, Set[Triple]], Evaluator | None]
) -> Outcome | None:
    """Read growing parts of the cone, and return the outcome as soon as one settles the report.

    Return None if the caller has to read the rest.
    """
    if not _may_stop_early(compilation) or cone.extend(0):  # which finds the focus nodes
        return None
    assert cone.walk
    focus_nodes = set[str]().union(*cone.walk.nodes_in(cone.demand.focus_nodes).values())
    limit: float = cone.walk.cost + FIRST_LIMIT + LIMIT_PER_TARGET * len(focus_nodes)
    while not cone.extend(limit) and cone.walk and len(cone.walk.triples) <= _MOST_TRIPLES:
        plan = compilation.frontier_plan
        if (evaluator := evaluator_for(plan, cone.walk.triples)) is None:
            break
        if outcome := _settled(plan, evaluator, cone.walk.deferred()):
            return outcome
        limit = GROWTH * max(limit, cone.walk.cost)
    return None


def _may_stop_early(compilation: Compilation) -> bool:
    """Return true if the shapes allow a report from a part of the data.

    A paradox, a defect or a failing expression may lie anywhere below a target. Tolerant shapes and targets with a
    condition give results to nodes that are not invalid.
    """
    schema = compilation.schema
    if blocking_defects(schema) or derivations(schema):
        return False
    return not (schema.dangerous or tolerant_shapes(schema) or any(target.where for target in schema.targets))


def _settled(plan: Plan, evaluator: Evaluator, unread: Wanted) -> Outcome | None:
    """Return the outcome, or None if the look-ups that are still `unread` could change the report."""
    for key, relation in plan.frontier.relations.items():
        evaluator.feed(plan.definitions[relation], [(node, node) for node in unread.get(Step(*key), ())])
    verdicts = Verdicts(plan, searched=False)
    outcome = Outcome(plan, evaluator, verdicts, None, (evaluator.name,))

    def has_rows(relation: str, circular: bool = False) -> bool:
        models = [plan.model, plan.kleene_model] if circular else [plan.model]
        return not outcome.settle(relation, models, _MAX_ALTERNATIONS) or bool(evaluator.size(relation))

    if has_rows(open_targets(plan)):
        return None
    if has_rows(verdicts.invalid()):
        failing = evaluator.column_values(outcome.evaluate(verdicts.invalid()), 0)
        if any(has_rows(open_results(verdicts, shape)) for shape in failing):
            return None
        # A target that fails for lack of a founded proof gets a note, unless what is still unread refutes it anyway.
        if has_rows(verdicts.circular(), circular=True):
            return None
    return outcome
