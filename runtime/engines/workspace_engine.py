"""The engines that leave a program to the workspace's own evaluator."""

from dataclasses import dataclass

from ...compiler.lowering.plan import Plan
from ...compiler.rules.ir import Program
from ..evaluation.workspace import Workspace


@dataclass(slots=True)
class WorkspaceEngine:
    """With no `max_alternations`, it refuses a plan that needs a search."""

    max_alternations: int | None
    name: str | None = None

    def accept(self, plan: Plan) -> None:
        if self.max_alternations is None and plan.obstacle and plan.obstacle.needs_search:
            raise plan.refusal(f"--engine {self.name}", "--engine auto and --engine clingo can")

    def run(self, program: Program, workspace: Workspace) -> None:
        workspace.evaluate(program)
