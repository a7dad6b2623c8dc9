"""What an engine is."""

from collections.abc import Callable, Collection
from typing import Protocol

from ...compiler.lowering.plan import Plan
from ...compiler.rules.ir import Program, Relation
from ...compiler.rules.strata import strata
from ...compiler.support.graphs import reachable
from .workspace import Row, Workspace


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


def put_outputs(program: Program, workspace: Workspace, rows_of: Callable[[Relation], Collection[Row]]) -> None:
    """Views and the tallies of counts stay with the engine, so the workspace is told what lies behind them."""
    outputs = set(program.outputs)

    def behind(name: str) -> list[str]:
        return [] if name in outputs else program.relations[name].uses()

    for name in program.outputs:
        relation = program.relations[name]
        workspace.put(relation, rows_of(relation), reachable(relation.uses(), behind))
