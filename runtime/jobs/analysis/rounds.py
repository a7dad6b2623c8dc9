"""Tries in turn to prove that a question has no witness and to find one, with more effort in each round."""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import islice

from ....compiler.analysis.prover.finite import Size
from ....compiler.analysis.prover.formulas import Count, Opaque
from ....compiler.analysis.prover.limits import untranslatable
from ....compiler.analysis.prover.scope import Scope, likeliest_goals, scope_of
from ....compiler.analysis.prover.theory import Question, Theory, for_proof, for_search
from ....compiler.analysis.prover.versions import by_induction
from ....compiler.shapes.leaves import Datatype
from ....compiler.support.records import record
from ...evaluation.search.solver import OutOfTime, SolverLimits
from .proofs import load_z3, refutes, texts_for
from .witnesses import Candidates, Witness, confirmed

_HUBS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # for each round, how many nodes may be linked to any other
_MOST_SLOTS = 5000
_GOALS_AT_ONCE = 8
_ROUNDS_OF_SPLITTING = 3


@record
class Finding:
    """A witness, a proof that there is none, or how far the search came."""

    witness: Witness | None = None
    is_refuted: bool = False
    bound: int = 0  # the most nodes, besides those that the shapes name, of the graphs that were searched to the end
    obstacles: tuple[str, ...] = ()


def investigate(question: Question, deadline: float) -> Finding:
    """Work on the question until it is settled, or until `time.monotonic()` passes the deadline."""
    if features := dict.fromkeys(name for _, module in question.modules for name in untranslatable(module)):
        return Finding(obstacles=tuple(f"{name} is not translated" for name in features))
    load_z3()
    inquiry = _Inquiry(question, deadline)
    try:
        for effort in range(len(_HUBS)):
            if inquiry.prove(effort):
                return Finding(is_refuted=True)
            if witness := inquiry.search(effort):
                return Finding(witness)
    except OutOfTime:
        inquiry.obstacles["the time ran out"] = None
    return Finding(bound=inquiry.bound, obstacles=tuple(inquiry.obstacles))


def quick_witness(question: Question, deadline: float, rounds: int) -> Witness | None:
    """A witness, if a few rounds of search find one."""
    if any(any(untranslatable(module)) for _, module in question.modules):
        return None
    inquiry = _Inquiry(question, deadline)
    with suppress(OutOfTime):
        return next(filter(None, map(inquiry.search, range(rounds))), None)
    return None


class _Inquiry:
    def __init__(self, question: Question, deadline: float) -> None:
        self._question = question
        self._deadline = deadline
        self._for_proof = cache(partial(for_proof, question))
        self._for_search = cache(partial(for_search, question))
        self._rejected: set[Witness] = set()
        self.bound = 0
        self.obstacles: dict[str, None] = {}

    def prove(self, effort: int) -> bool:
        theory = self._for_proof(effort % 4 != 3)
        if theory.goals and theory.labels and effort < _ROUNDS_OF_SPLITTING:
            parts = by_induction(scope_of(theory, theory.goals, _depth(len(_HUBS))))
            if parts and all(self._refutes(part, effort) for part in parts):
                return True
        return self._refutes(theory, effort)

    def _refutes(self, theory: Theory, effort: int) -> bool:
        if not theory.goals:
            return True
        SolverLimits(self._deadline).check()
        scope = scope_of(theory, theory.goals, _depth(effort))
        seconds = 0.4 * 1.6**effort + len(scope.wanted) * effort / 4000
        return refutes(scope, effort, min(seconds, self._deadline - time.monotonic()))

    def search(self, effort: int) -> Witness | None:
        theory = self._for_search(effort % 3 != 2)
        goals = likeliest_goals(theory)
        # The likeliest goal goes alone, since its scope is the smallest.
        alone = 1 if len(goals) > _GOALS_AT_ONCE else 0
        batches = [goals[:alone], *(goals[i : i + _GOALS_AT_ONCE] for i in range(alone, len(goals), _GOALS_AT_ONCE))]
        limits = SolverLimits(self._deadline, conflicts=3000 * 2**effort)
        tried = list(filter(None, batches))[: 3**effort]
        bounds = [0] if sum(map(len, tried)) < len(goals) else []
        for batch in tried:
            limits.check()
            scope = scope_of(theory, batch, _depth(effort))
            size = _size(scope, effort)
            candidates = Candidates(scope, size, self._question.has_focus, self._texts(scope, effort), limits)
            opaque = (form for form in scope.forms().values() if isinstance(form, Opaque))
            self.obstacles.update((f"{form.feature} is not translated", None) for form in opaque)
            for candidate in islice(candidates, 2 + 2 * effort):
                if candidate not in self._rejected and (witness := confirmed(self._question, candidate, limits)):
                    return witness
                self._rejected.add(candidate)
            bounds.append(size.hubs if candidates.are_exhausted and scope.is_whole else 0)
        self.bound = max(self.bound, min(bounds, default=0))
        return None

    def _texts(self, scope: Scope, effort: int) -> Sequence[str]:
        texts = []
        if effort >= 2:
            until = min(self._deadline, time.monotonic() + effort / 2)
            for text in texts_for(scope.forms().values(), until - time.monotonic()):
                texts.append(text)
                if time.monotonic() > until:
                    break
        return texts


def _depth(effort: int) -> int:
    return 4 << effort


def _size(scope: Scope, effort: int) -> Size:
    formulas, hubs = scope.theory.formulas, _HUBS[effort]
    counts = [form.least for f in scope.wanted if f > 0 and isinstance(form := formulas[f], Count) and form.least > 1]
    counts = [count for count in counts if count <= _MOST_SLOTS]
    # Most witnesses need few of the counts at once, and can share their ends between them.
    spare = 0 if not effort else sum(counts) if effort % 2 else 2 * max(counts, default=0)
    datatypes = sum(formula > 0 and isinstance(formulas[formula], Datatype) for formula in scope.wanted)
    return Size(hubs + datatypes + min(_MOST_SLOTS, max(hubs + 1, spare)), hubs, classes_apart=effort < 3)
