"""The engines that evaluate a program in the database that holds the graph."""

from dataclasses import dataclass

from ...compiler.lowering.plan import Plan
from ...compiler.rules.ir import Program
from ..evaluation.sql.workspace import Workspace


@dataclass(slots=True)
class SqlEngine:
    name: str
    patience: int | None

    def accept(self, plan: Plan) -> None:
        if self.patience is None and plan.obstacle and plan.obstacle.needs_search:
            raise plan.refusal(f"--engine {self.name}", "--engine auto and --engine clingo can")

    def run(self, program: Program, workspace: Workspace) -> None:
        workspace.evaluate(program)
