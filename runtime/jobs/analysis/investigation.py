"""Tries in turn to prove with z3 that a question has no witness and to find one, with more effort in each round."""

import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import field
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple

from ....compiler.analysis.prover.counting import counting_axioms
from ....compiler.analysis.prover.finite import Size
from ....compiler.analysis.prover.formulas import Count, Form, Opaque
from ....compiler.analysis.prover.induction import by_induction, induction_axioms
from ....compiler.analysis.prover.leaf_formulas import untranslatable
from ....compiler.analysis.prover.logic import Logic
from ....compiler.analysis.prover.problem import Problem, Question, for_proof, for_search
from ....compiler.analysis.prover.relevance import Scope, likeliest_goals, scope_of
from ....compiler.analysis.prover.smtlib import comment, fact, regular_expressions
from ....compiler.shapes import leaves
from ....compiler.shapes.leaves import Datatype
from ....compiler.support.errors import ShaclcError, require
from ....compiler.support.records import record
from ...engines.search.solver import OutOfTime, SolverLimits
from ...support.interrupts import interruptible
from .term_axioms import lexical_pattern, term_axioms
from .witnesses import Candidates, Witness, confirmed

_MOST_TEXTS = 64

_HUBS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # for each round, how many nodes may be linked to any other
_MOST_SLOTS = 5000
_GOALS_AT_ONCE = 8
_ROUNDS_OF_SPLITTING = 3
_ALL_AXIOMS = 1  # an effort at which no kind of axiom is left out


class Obligation(NamedTuple):
    """A part of a problem for z3 to refute, with the effort that chooses its axioms."""

    scope: Scope
    effort: int


@record
class Finding:
    """The outcome of an investigation: a witness, a proof that there is none, or how far the search came."""

    witness: Witness | None = None
    proof: Sequence[Obligation] = field(default=(), repr=False)  # what was refuted, if there is no witness
    bound: int = 0  # the most nodes, besides those that the shapes name, of the graphs that were searched to the end
    obstacles: tuple[str, ...] = ()


def investigate(question: Question, deadline: float) -> Finding:
    """Work on the question until it is settled, or until `time.monotonic()` passes the deadline."""
    if obstacles := _untranslated(question):
        return Finding(obstacles=obstacles)
    load_z3()
    inquiry = _Inquiry(question, deadline)
    try:
        for effort in range(len(_HUBS)):
            if proof := inquiry.prove(effort):
                return Finding(proof=proof)
            if witness := inquiry.search(effort):
                return Finding(witness)
    except OutOfTime:
        inquiry.obstacles["the time ran out"] = None
    return Finding(bound=inquiry.bound, obstacles=tuple(inquiry.obstacles))


def quick_witness(question: Question, deadline: float, rounds: int) -> Witness | None:
    """Return a witness if a few rounds of search find one, without trying a proof."""
    if _untranslated(question):
        return None
    inquiry = _Inquiry(question, deadline)
    with suppress(OutOfTime):
        return next(filter(None, map(inquiry.search, range(rounds))), None)
    return None


def as_smtlib(question: Question, finding: Finding, meaning: str) -> str:
    """Write the question as an SMT-LIB script. If each of its checks is unsat, there is no witness, which is `meaning`.

    The script is what z3 has refuted if there is a proof, and otherwise the whole problem.
    """
    if obstacles := _untranslated(question):
        raise ShaclcError(f"the problem cannot be written as SMT-LIB: {'; '.join(obstacles)}")
    obligations = finding.proof
    if not obligations:
        problem = for_proof(question)
        obligations = [Obligation(scope_of(problem, problem.goals, _depth(len(_HUBS))), _ALL_AXIOMS)]

    def script(obligation: Obligation) -> str:
        logic = Logic(obligation.scope)
        text = _with_axioms(logic, obligation.effort)
        options = (
            f"(set-option :{name} {str(value).lower()})" for name, value in _z3_options(obligation.effort).items()
        )
        legend = logic.legend(question.first.source.prefixes)
        return "\n".join([*options, "(set-logic ALL)", *legend, text, "(check-sat)\n"])

    heading = (
        f"Written by shaclc, for the semantics {question.first.setting}.",
        f"If every check is unsat, then {meaning}.",
        "Any other result shows nothing: the axioms are true of all finite graphs, but do not say all that is.",
        "The options are for z3. Another prover may call them unsupported, and go on.",
    )
    return "\n".join([*map(comment, heading), "(reset)\n".join(map(script, obligations))])


def _untranslated(question: Question) -> tuple[str, ...]:
    """Return a remark for each feature of the shapes that the prover cannot reason about."""
    features = dict.fromkeys(name for _, module in question.modules for name in untranslatable(module))
    return tuple(f"{name} is not translated" for name in features)


class _Inquiry:
    """The state of the work on one question, which is kept from round to round."""

    def __init__(self, question: Question, deadline: float) -> None:
        self._question = question
        self._deadline = deadline
        self._for_proof = cache(partial(for_proof, question))
        self._for_search = cache(partial(for_search, question))
        self._rejected: set[Witness] = set()
        self.bound = 0
        self.obstacles: dict[str, None] = {}

    def prove(self, effort: int) -> list[Obligation]:
        """Return the parts of a proof that there is no witness, or nothing if this effort finds none."""
        problem = self._for_proof(effort % 4 != 3)
        if problem.goals and problem.labels and effort < _ROUNDS_OF_SPLITTING:
            parts = by_induction(scope_of(problem, problem.goals, _depth(len(_HUBS))))
            if proof := self._refute_all(parts, effort):
                return proof
        return self._refute_all([problem], effort)

    def _refute_all(self, problems: Sequence[Problem], effort: int) -> list[Obligation]:
        """Return what was refuted of each problem, or nothing unless all of them were."""
        proof = []
        for problem in problems:
            if problem.goals:
                SolverLimits(self._deadline).check()
            scope = scope_of(problem, problem.goals, _depth(effort) if problem.goals else 0)
            seconds = 0.4 * 1.6**effort + len(scope.wanted) * effort / 4000
            if problem.goals and not refutes(scope, effort, min(seconds, self._deadline - time.monotonic())):
                return []
            proof.append(Obligation(scope, effort))
        return proof

    def search(self, effort: int) -> Witness | None:
        """Search with this effort for a witness that the validator confirms."""
        problem = self._for_search(effort % 3 != 2)
        goals = likeliest_goals(problem)
        # The likeliest goal goes alone, since its scope is the smallest.
        alone = 1 if len(goals) > _GOALS_AT_ONCE else 0
        batches = [goals[:alone], *(goals[i : i + _GOALS_AT_ONCE] for i in range(alone, len(goals), _GOALS_AT_ONCE))]
        limits = SolverLimits(self._deadline, conflicts=3000 * 2**effort)
        tried = list(filter(None, batches))[: 3**effort]
        bounds = [0] if sum(map(len, tried)) < len(goals) else []
        for batch in tried:
            limits.check()
            scope = scope_of(problem, batch, _depth(effort))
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
            for text in _texts_for(scope.forms().values(), until - time.monotonic()):
                texts.append(text)
                if time.monotonic() > until:
                    break
        return texts


def _depth(effort: int) -> int:
    return 4 << effort


def _size(scope: Scope, effort: int) -> Size:
    formulas, hubs = scope.problem.formulas, _HUBS[effort]
    counts = [form.least for f in scope.wanted if f > 0 and isinstance(form := formulas[f], Count) and form.least > 1]
    counts = [count for count in counts if count <= _MOST_SLOTS]
    # Most witnesses need few of the counts at once, and can share their ends between them.
    spare = 0 if not effort else sum(counts) if effort % 2 else 2 * max(counts, default=0)
    datatypes = sum(formula > 0 and isinstance(formulas[formula], Datatype) for formula in scope.wanted)
    return Size(hubs + datatypes + min(_MOST_SLOTS, max(hubs + 1, spare)), hubs, classes_apart=effort < 3)


def load_z3() -> Any:
    return require("z3", "analysis")


def refutes(scope: Scope, effort: int, seconds: float) -> bool:
    """Return whether z3 proves that no graph breaks a goal.

    More effort means more axioms, and longer chains of them.
    """
    solver = _solver(_with_axioms(Logic(scope), effort), seconds)
    for name, value in _z3_options(effort).items():
        solver.set(name, value)
    return _check(solver) == "unsat"


def _z3_options(effort: int) -> dict[str, bool | float]:
    """Return the options by which z3 instantiates quantifiers at their triggers only, in chains of limited length."""
    thresholds = dict.fromkeys(("smt.qi.eager_threshold", "smt.qi.lazy_threshold"), 8.0 + 4 * effort)
    return {"smt.auto_config": False, "smt.mbqi": False, **thresholds}


def _with_axioms(logic: Logic, effort: int) -> str:
    """Write the problem as SMT-LIB, with the axioms about finite graphs and terms that the effort calls for."""
    further = [*counting_axioms(logic), *induction_axioms(logic, thorough=effort % 2 == 1)]
    further += term_axioms(logic, with_text=effort % 3 == 1)
    return logic.text(further)


def _texts_for(forms: Collection[Form], seconds: float) -> Iterator[str]:
    """Yield texts from z3 that pass the patterns and lengths in different combinations.

    Each may take the given time.
    """
    patterns = [form for form in forms if isinstance(form, leaves.Pattern)]
    if not patterns:
        return
    patterns += filter(None, (lexical_pattern(form.iri) for form in forms if isinstance(form, leaves.Datatype)))
    tests = [f"(str.in_re text {expression})" for expression in regular_expressions(patterns).values()]
    tests += (f"(>= (str.len text) {form.length})" for form in forms if isinstance(form, leaves.MinLength))
    tests += (f"(<= (str.len text) {form.length})" for form in forms if isinstance(form, leaves.MaxLength))
    lines = ["(declare-const text String)", fact('(str.in_re text (re.* (re.range " " "~")))')]
    lines += (f"(declare-const t{n} Bool) {fact(f'(= t{n} {test})')}" for n, test in enumerate(tests))
    z3, solver = load_z3(), _solver("\n".join(lines), seconds)
    text, outcomes = z3.String("text", solver.ctx), [z3.Bool(f"t{n}", solver.ctx) for n in range(len(tests))]
    for _ in range(_MOST_TEXTS if tests else 0):
        if _check(solver) != "sat":
            return
        model = solver.model()
        yield model.eval(text, model_completion=True).as_string()
        solver.add(z3.Or([outcome != model.eval(outcome, model_completion=True) for outcome in outcomes]))


def _solver(smtlib: str, seconds: float) -> Any:
    z3 = load_z3()
    solver = z3.SimpleSolver(ctx=z3.Context())
    solver.set("timeout", max(1, min(int(seconds * 1000), 2**31 - 1)), "ctrl_c", False)
    solver.from_string(smtlib)
    return solver


def _check(solver: Any) -> str:
    return str(interruptible(solver.check, cancel=solver.ctx.interrupt))
