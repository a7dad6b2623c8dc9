"""Decides the targets: the bound in bulk, and a search only for what that leaves open."""

from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

from ...compiler.lowering.bound import Bound
from ...compiler.lowering.plan import Plan
from ...compiler.lowering.verdicts import Verdicts
from ...compiler.rules.ir import Program
from ...compiler.support.records import record
from .engine import Engine
from .search.stage import Searched, search
from .sql.workspace import Workspace


@record
class Outcome:
    """The final assignment, as relations that can be asked for."""

    plan: Plan
    workspace: Workspace
    verdicts: Verdicts
    searched: Searched | None
    engines: tuple[str, ...]

    def evaluate(self, relation: str) -> str:
        self.workspace.evaluate(self.plan.definitions.program(relation))
        return relation

    def rows(self, relation: str) -> list[tuple[Any, ...]]:
        return self.workspace.rows(self.evaluate(relation))

    def settle(self, relation: str, bounds: Iterable[Bound], patience: int | None = None) -> bool:
        """Evaluate a relation that reads sides of the bounds which the verdict did not need."""
        program = self.plan.definitions.program(relation)
        return _alternate(program, list(bounds), self.workspace, self.workspace.evaluate, patience)

    def assignment(self) -> list[tuple[Any, ...]]:
        relation = self.verdicts.assignment()
        self.settle(relation, [] if self.searched else [self.plan.bound])
        return self.rows(relation)


def decide(plan: Plan, workspace: Workspace, engine: Engine, timeout: float | None) -> Outcome:
    def run(program: Program) -> None:
        baseline = () if plan.schema.magic else direct.everything()
        engine.run(Program(program.relations, (*program.outputs, *baseline)), workspace)

    direct = Verdicts(plan, searched=False)
    program = plan.definitions.program(direct.invalid())
    if not plan.obstacle:
        run(program)
    if not plan.obstacle or (
        not plan.obstacle.needs_search and _alternate(program, [plan.bound], workspace, run, engine.patience)
    ):
        return Outcome(plan, workspace, direct, None, (engine.name,))
    searched = search(plan, workspace, run, timeout)
    engines = dict.fromkeys([engine.name, "clingo"] if searched.used_solver else [engine.name])
    return Outcome(plan, workspace, Verdicts(plan, searched=True), searched, tuple(engines))


def _alternate(
    program: Program, bounds: list[Bound], workspace: Workspace, run: Callable[[Program], None], patience: int | None
) -> bool:
    """Run the program, refute the atoms left with circular support only, and repeat. False if patience runs out."""

    def refute_unfounded(bound: Bound) -> bool:
        old, new = bound.unfounded(), bound.newly_unfounded()
        if old not in workspace.tables:  # nothing so far has read it
            return False
        workspace.evaluate(Program(program.relations, (new,)))
        if found := workspace.size(new):
            workspace.feed_back(program, old, new)
        return bool(found)

    for _ in count() if patience is None else range(patience):
        run(program)
        if not any(map(refute_unfounded, bounds)):
            return True
    return False
