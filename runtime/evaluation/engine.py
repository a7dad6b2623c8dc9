"""What an engine is."""

from typing import Protocol

from ...compiler.lowering.plan import Plan
from ...compiler.rules.ir import Program
from ...compiler.rules.strata import strata
from .workspace import Workspace


class Engine(Protocol):
    name: str | None  # None for the workspace's own evaluator
    # How often to rerun a program that alternates before the solver takes over; None if it never may.
    max_alternations: int | None

    def accept(self, plan: Plan) -> None:
        """Raise ShaclcError unless this engine is there and can give the plan's exact answer."""

    def run(self, program: Program, workspace: Workspace) -> None:
        """Leave the program's outputs in the workspace."""


def with_all_outputs(program: Program) -> Program:
    """The program with every derived relation as an output, so that reports rest on the engine's own results."""
    relations = (relation for stratum in strata(program, scopes=False) for relation in stratum.relations)
    return program.asking(*(item.name for item in relations if not item.input and not item.view))
