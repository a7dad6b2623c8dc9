"""Runs programs on Soufflé, as a child process."""

import os
import shutil
import subprocess
from pathlib import Path

from ...compiler.emitters import souffle
from ...compiler.lowering.plan import Plan
from ...compiler.rules.ir import Program
from ...compiler.rules.unroll import unroll_counts
from ...compiler.support.errors import ShaclcError
from ..evaluation.engine import with_all_outputs
from ..evaluation.sql.workspace import Workspace
from ..support.scratch import scratch_folder
from .facts import write_tables


class SouffleEngine:
    name = "souffle"
    patience: int | None = None

    def accept(self, plan: Plan) -> None:
        if plan.obstacle:
            raise plan.refusal("Soufflé", "--engine auto and --engine clingo can")
        if not shutil.which("souffle"):
            raise ShaclcError(
                "--engine souffle needs the program `souffle` on PATH. Install Soufflé 2.5 or later "
                "(https://souffle-lang.github.io/install), or leave the option out to use the embedded engine"
            )

    def run(self, program: Program, workspace: Workspace) -> None:
        program = unroll_counts(with_all_outputs(program))
        with scratch_folder() as folder:
            write_tables(program, workspace, folder)
            (folder / "program.dl").write_text(souffle.rules(program), encoding="utf-8")
            _souffle(folder)
            for name in program.outputs:
                lines = (folder / f"{name}.csv").read_bytes().decode().split("\n")[:-1]
                rows = [line.split("\t") for line in lines]
                workspace.replace(name, workspace.inputs.listed(program.relations[name], rows))


def _souffle(folder: Path) -> None:
    """`subprocess.run` kills the child when it is interrupted. Without the preprocessor, there is no grandchild."""
    command = ["souffle", "--no-preprocessor", f"--jobs={os.cpu_count() or 1}", "program.dl"]
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    except OSError as error:
        raise ShaclcError(f"cannot run souffle: {error.strerror}") from error
    if done.returncode:
        cause = next(
            (line for line in done.stderr.splitlines() if "error" in line.lower()), f"exit status {done.returncode}"
        )
        raise ShaclcError(f"Soufflé failed: {cause}")
