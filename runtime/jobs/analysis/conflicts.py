"""Narrows shapes that no graph can meet down to a few constraints that are enough for that."""

import time
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from ....compiler.analysis.constraints import ConstraintIndex, Stated, own_constraints, polarities, signed_references
from ....compiler.analysis.prover.problem import Question
from ....compiler.rdf.terms import Document, Term
from ....compiler.shapes.expressions import TOP
from ....compiler.support.records import record
from .investigation import investigate

_MOST_SECONDS = 10.0
_SHARES_OF_THE_TIME = 4


@record
class Conflict:
    """Constraints that the prover has shown to conflict, with all the others left out."""

    constraints: Sequence[Stated]
    is_minimal: bool  # without any one of them, a graph was found


def find_conflict(question: Question, documents: Sequence[Document], seconds: float) -> Conflict:
    """Take a question that has no witness, and drop ever smaller groups of constraints for as long as it has none.

    Only constraints under no negation are dropped, as any other would then demand more. Those count as a part of the
    constraint that negates them.
    """
    shapes, module = question.modules[0]
    schema = shapes.source
    edges: dict[Term, list[tuple[Term, int]]] = defaultdict(list)
    for rule in schema.rules:
        edges[rule.head] += signed_references(rule.body)
    starts = [(each.shape, 1) for each in schema.targets] + [(each.where, -1) for each in schema.targets if each.where]
    signs = polarities(starts, edges)
    positive = (rule for rule, _, _ in own_constraints(schema) if signs.get(rule) == {1})
    candidates = dict.fromkeys(rule for rule in positive if rule not in module.dangerous)
    seconds = min(seconds, _MOST_SECONDS)
    deadline, is_minimal = time.monotonic() + seconds, True

    def without(dropped: Collection[Term]) -> Question:
        rules = tuple(replace(rule, body=TOP) if rule.head in dropped else rule for rule in schema.rules)
        return replace(question, first=replace(shapes, source=replace(schema, rules=rules)))

    dropped: set[Term] = set()
    pending = [list(candidates)] if candidates else []
    while pending and (now := time.monotonic()) < deadline:
        group = pending.pop()
        finding = investigate(without(dropped.union(group)), min(deadline, now + seconds / _SHARES_OF_THE_TIME))
        if finding.proof:
            dropped.update(group)
        elif len(group) > 1:
            pending += group[: len(group) // 2], group[len(group) // 2 :]
        else:
            is_minimal &= bool(finding.witness)
    index = ConstraintIndex(schema, documents)
    kept = [
        index.stated(shape, constraint)
        for rule, shape, constraint in own_constraints(schema)
        if (rule in candidates and rule not in dropped) or rule in module.dangerous
    ]
    return Conflict(kept, is_minimal and not pending and not module.dangerous)
