"""The engine that runs whole rule programs on clingo, in this process."""

from ....compiler.emitters import asp
from ....compiler.rules.ir import Program, Relation
from ....compiler.rules.unroll import unroll_counts
from ...support.interrupts import interruptible
from ...support.scratch import scratch_folder
from ..auto import AutoEngine
from ..fact_files import ASP_FILE, put_outputs, with_all_outputs, write_asp
from ..protocol import Evaluator, Row


class ClingoEngine(AutoEngine):
    """Grounds each program in clingo. The evaluator that `auto` would choose supplies the facts and keeps the rows."""

    name = "clingo"
    max_alternations = 0
    allows_short_proofs = False

    def reported_name(self, evaluator: Evaluator) -> str:
        return self.name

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
