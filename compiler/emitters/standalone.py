"""What the emitters of programs that run without `shaclc` have in common."""

from collections.abc import Iterable

from ..lowering.plan import Plan
from ..lowering.reporting.verdicts import Verdicts
from ..rules.ir import Program
from ..rules.printer import remark
from ..rules.strata import inputs
from ..rules.unroll import unroll_counts

WRONG_FACTS = "the facts were written for other shapes or options; run shaclc facts with those of this program"


def stratified_program(plan: Plan, language: str) -> Program:
    """The program that lists the valid and the invalid targets, if that takes no solver."""
    if plan.obstacle:
        raise plan.refusal(language, "ASP can (--emit asp)")
    verdicts = Verdicts(plan, searched=False)
    return plan.definitions.program(verdicts.valid(), verdicts.invalid())


def with_all_inputs(program: Program) -> Program:
    """The program that `shaclc facts` serves: it reads all that Soufflé or SQL does, as they share their facts."""
    read_directly = tuple(relation.name for relation in inputs(program))
    return Program(unroll_counts(program).relations, (*program.outputs, *read_directly))


def heading(marker: str, plan: Plan, how_to_run: Iterable[str]) -> str:
    """The comment that opens an emitted program."""
    rewriting = "with magic shapes" if plan.schema.magic else "every shape at every node"
    lines = [f"Compiled by shaclc: {plan.setting}, {rewriting}. Give `shaclc facts` the same options.", *how_to_run]
    return "\n".join(remark(marker, line) for line in lines)
