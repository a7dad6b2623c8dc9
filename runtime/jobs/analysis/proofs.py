"""Asks z3."""

from collections.abc import Collection, Iterator
from typing import Any

from ....compiler.analysis.prover.counting import counting_axioms
from ....compiler.analysis.prover.formulas import Form
from ....compiler.analysis.prover.induction import induction_axioms
from ....compiler.analysis.prover.logic import Logic
from ....compiler.analysis.prover.patterns import regular_expressions
from ....compiler.analysis.prover.scope import Scope
from ....compiler.analysis.prover.smtlib import fact
from ....compiler.shapes import leaves
from ....compiler.support.extras import require
from ...support.interrupts import interruptible
from .term_axioms import lexical_pattern, term_axioms

_MOST_TEXTS = 64


def load_z3() -> Any:
    return require("z3", "analysis")


def refutes(scope: Scope, effort: int, seconds: float) -> bool:
    """Whether z3 proves that no graph breaks a goal. More effort means more axioms, and longer chains of them."""
    logic = Logic(scope)
    further = [*counting_axioms(logic), *induction_axioms(logic, thorough=effort % 2 == 1)]
    further += term_axioms(logic, with_text=effort % 3 == 1)
    solver = _solver(logic.text(further), seconds)
    generations = 8 + 4 * effort
    options = {"auto_config": False, "mbqi": False, "qi.eager_threshold": generations, "qi.lazy_threshold": generations}
    for name, value in options.items():
        solver.set(f"smt.{name}", float(value) if name.startswith("qi") else value)
    return _check(solver) == "unsat"


def texts_for(forms: Collection[Form], seconds: float) -> Iterator[str]:
    """Texts that pass the patterns and lengths in different combinations. Each may take the given time."""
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


def _solver(problem: str, seconds: float) -> Any:
    z3 = load_z3()
    solver = z3.SimpleSolver(ctx=z3.Context())
    solver.set("timeout", max(1, min(int(seconds * 1000), 2**31 - 1)), "ctrl_c", False)
    solver.from_string(problem)
    return solver


def _check(solver: Any) -> str:
    return str(interruptible(solver.check, cancel=solver.ctx.interrupt))
