"""Runs whole programs on clingo."""

from ....compiler.emitters import asp
from ....compiler.lowering.plan import Plan
from ....compiler.rules.ir import Program, Relation
from ....compiler.rules.unroll import unroll_counts
from ...support.interrupts import interruptible
from ...support.scratch import scratch_folder
from ..facts import ASP_FILE, write_asp
from ..protocol import Evaluator, Row, put_outputs, with_all_outputs


class ClingoEngine:
    name: str | None = "clingo"
    max_alternations: int | None = 0

    def accept(self, plan: Plan) -> None:
        """Every program can be run here."""

    def run(self, program: Program, evaluator: Evaluator) -> None:
        import clingo

        program = unroll_counts(with_all_outputs(program))
        control = clingo.Control(["--warn=none"])
        control.add(asp.rules(program))
        with scratch_folder() as scratch:
            write_asp(program, evaluator, scratch)
            interruptible(lambda: control.load(str(scratch / ASP_FILE)))
        interruptible(lambda: control.ground([("base", [])]))

        def rows_of(relation: Relation) -> list[Row]:
            rows = []
            for atom in control.symbolic_atoms.by_signature(relation.name, len(relation.columns)):
                assert atom.is_fact, "grounding decides every atom of a stratified program"
                rows.append(tuple(argument.string for argument in atom.symbol.arguments))
            return rows

        put_outputs(program, evaluator, rows_of)
