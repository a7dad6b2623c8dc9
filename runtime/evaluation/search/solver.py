"""Solves one ground problem with clingo."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import clingo

from ....compiler.support.records import record
from ...support.interrupts import interruptible
from .ground import Problem

Claim: TypeAlias = tuple[int, bool]  # that an atom has a value

_POLL_SECONDS = 0.1


class OutOfTime(Exception):
    pass


@record
class SolverLimits:
    deadline: float | None = None  # on the monotonic clock
    conflicts: int | None = None  # for each call of the solver

    def check(self) -> None:
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise OutOfTime


class Solution(NamedTuple):
    claims: frozenset[Claim]  # an atom with neither claim is undefined, or differs between assignments
    conflicting: frozenset[Claim] = frozenset()  # wishes that could be granted, but not along with those before them


class Solver:
    def __init__(self, problem: Problem, encoding: str, limits: SolverLimits) -> None:
        limits.check()
        self._limits = limits
        # Equivalence preprocessing has been seen to lose answers.
        self._control = clingo.Control(["--warn=none", "--eq=0", f"--solve-limit={limits.conflicts or 'umax'}"])
        facts = [f"needs({atom},{need})." for atom, need in enumerate(problem.needs)]
        facts += (f"wire({atom},{used},{how})." for atom, wires in enumerate(problem.wires) for used, how in wires)
        # Shown as plain numbers, which are much the quickest to read back.
        shown = '#show. #show 2 * A + 1 : value(A, "true"). #show 2 * A : value(A, "false").'

        def ground() -> None:
            self._control.add("\n".join([encoding, shown, *facts]))
            self._control.ground([("base", [])])

        interruptible(ground, check=limits.check)

    def satisfiable(self) -> bool:
        return self._solve([]) is not None

    def cautious(self) -> Solution | None:
        """What every assignment agrees on, if there is one."""
        options = cast(Any, self._control.configuration).solve
        options.enum_mode, options.models = "cautious", 0
        claims = self._solve([], exhaustive=True)
        return None if claims is None else Solution(claims)

    def brave(self, wishes: Sequence[Claim]) -> Solution | None:
        """An assignment that grants each wish unless that would go back on an earlier one, if there is any."""
        literals = {wish: self._literal(wish) for wish in wishes}
        if (model := self._solve([literals[wish] for wish in wishes])) is not None:
            return Solution(model)
        if (model := self._solve([])) is None:
            return None
        granted: list[int] = []
        pending = [wishes]
        while pending:
            batch = pending.pop()
            asked = [literals[wish] for wish in batch]
            better = model if model.issuperset(batch) else self._solve(granted + asked)
            if better is not None:
                model = better
                granted += asked
            elif len(batch) > 1:
                pending += (batch[len(batch) // 2 :], batch[: len(batch) // 2])
        denied = [wish for wish in wishes if wish not in model] if granted else []
        return Solution(model, frozenset(wish for wish in denied if self._solve([literals[wish]]) is not None))

    def _literal(self, claim: Claim) -> int:
        atom, value = claim
        symbol = clingo.Function("value", [clingo.Number(atom), clingo.String(str(value).lower())])
        found = self._control.symbolic_atoms[symbol]
        if found and found.literal:
            return found.literal
        with self._control.backend() as backend:  # grounding has ruled it out: use an atom that nothing derives
            return int(backend.add_atom())

    def _solve(self, assumptions: Sequence[int], exhaustive: bool = False) -> frozenset[Claim] | None:
        self._limits.check()
        last: list[Sequence[clingo.Symbol]] = [()]

        def keep(model: clingo.Model) -> None:
            last[0] = model.symbols(shown=True)

        with self._control.solve(assumptions, on_model=keep, async_=True) as handle:  # leaving it stops the search
            while not handle.wait(_POLL_SECONDS):
                self._limits.check()
            result = handle.get()
        if result.unsatisfiable:
            return None
        if result.unknown or (exhaustive and not result.exhausted):
            raise OutOfTime
        return frozenset((number // 2, bool(number % 2)) for number in (symbol.number for symbol in last[0]))
