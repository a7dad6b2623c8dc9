"""The engine that runs rule programs on Soufflé, as a child process."""

import shutil
import subprocess
from pathlib import Path
from subprocess import DEVNULL, PIPE

from ....compiler.emitters import souffle
from ....compiler.lowering.plan import Plan
from ....compiler.rules.ir import Program
from ....compiler.rules.unroll import unroll_counts
from ....compiler.support.errors import ShaclcError
from ...support.resources import usable_cores
from ...support.scratch import scratch_folder
from ..auto import AutoEngine
from ..fact_files import put_outputs, with_all_outputs, write_tables
from ..protocol import Evaluator, Row


class SouffleEngine(AutoEngine):
    """Runs each program in Soufflé. The evaluator that `auto` would choose supplies the facts and keeps the rows."""

    name = "souffle"
    max_alternations = None
    allows_short_proofs = False

    def accept(self, plan: Plan) -> None:
        if plan.obstacle:
            raise plan.refusal("Soufflé", "--engine auto and --engine clingo can")
        if not shutil.which("souffle"):
            raise ShaclcError(
                "--engine souffle needs the program `souffle` on PATH. Install Soufflé 2.5 or later "
                "(https://souffle-lang.github.io/install), or leave the option out to use the embedded engine"
            )

    def reported_name(self, evaluator: Evaluator) -> str:
        return self.name

    def run(self, program: Program, evaluator: Evaluator) -> None:
        program = unroll_counts(with_all_outputs(program))
        with scratch_folder() as folder:
            write_tables(program, evaluator, folder)
            (folder / "program.dl").write_text(souffle.rules(program), encoding="utf-8")
            _souffle(folder, self.resources.threads or usable_cores())
            put_outputs(program, evaluator, lambda relation: _rows(folder / f"{relation.name}.csv"))


def _rows(path: Path) -> list[Row]:
    return [tuple(line.split("\t")) for line in path.read_bytes().decode().split("\n")[:-1]]


def _souffle(folder: Path, threads: int) -> None:
    """Run Soufflé on the folder's `program.dl`.

    Without the preprocessor, there is no grandchild that an interrupt could leave running.
    """
    command = ["souffle", "--no-preprocessor", f"--jobs={threads}", "program.dl"]
    try:
        child = subprocess.Popen(command, cwd=folder, stdout=DEVNULL, stderr=PIPE, text=True, errors="replace")
    except OSError as error:
        raise ShaclcError(f"cannot run souffle: {error.strerror}") from error
    try:
        _, errors = child.communicate()
    finally:
        child.kill()
        child.wait()
    if child.returncode:
        cause = next(
            (line for line in errors.splitlines() if "error" in line.lower()), f"exit status {child.returncode}"
        )
        raise ShaclcError(f"Soufflé failed: {cause}")
