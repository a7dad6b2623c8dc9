"""Solves the open atoms with clingo, part by part, so that a hard or paradoxical part costs the others nothing."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, cast

import clingo

from ....compiler.emitters import asp
from ....compiler.lowering.circuit.open_atoms import NEGATED
from ....compiler.shapes.semantics import Setting
from ....compiler.support.graphs import components, is_cyclic, odd_cycle, reachable
from ....compiler.support.records import record
from ...support.interrupts import interruptible
from .ground import Ground, Problem

Claim: TypeAlias = tuple[int, bool]  # that an atom has a value

_POLL_SECONDS = 0.1
# Under a deadline, every part gets a short try before any gets a long one.
_SHORT_TRY_CONFLICTS = 10_000
_UNCOUNTED_DEPTH = 32  # clingo's limit on conflicts has 32 bits


class OutOfTime(Exception):
    """Raised when the deadline or the limit on conflicts stops the solver."""


@record
class SolverLimits:
    deadline: float | None = None  # on the monotonic clock
    conflicts: int | None = None  # for each call of the solver

    def check(self) -> None:
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise OutOfTime


def _attempts(deadline: float | None, depth: int | None) -> list[SolverLimits]:
    """Return the limits under which each part is tried, in turn.

    A depth allows each question as many conflicts as a binary tree that deep has leaves. The work between two conflicts
    is polynomial, and clingo takes the same steps whatever its limit, so a greater depth finishes all that this does.
    """
    conflicts = None if depth is None or depth >= _UNCOUNTED_DEPTH else 2**depth
    needs_short_try = deadline is not None and (conflicts is None or conflicts > _SHORT_TRY_CONFLICTS)
    return [*[SolverLimits(deadline, _SHORT_TRY_CONFLICTS)] * needs_short_try, SolverLimits(deadline, conflicts)]


class Solution(NamedTuple):
    """The values that the solver has found for the atoms of one part."""

    claims: frozenset[Claim]  # an atom with neither claim is undefined, or differs between assignments
    conflicting: frozenset[Claim] = frozenset()  # goals that could be met, but not along with those before them


class Solver:
    """Grounds one part with the fixed encoding of the semantics, and answers questions about its assignments."""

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
        """Return what every assignment agrees on, or None if there is no assignment."""
        options = cast(Any, self._control.configuration).solve
        options.enum_mode, options.models = "cautious", 0
        claims = self._solve([], exhaustive=True)
        return None if claims is None else Solution(claims)

    def brave(self, goals: Sequence[Claim]) -> Solution | None:
        """Return an assignment that meets each goal unless an earlier one rules it out, or None if there is none."""
        literals = {goal: self._literal(goal) for goal in goals}
        if (model := self._solve([literals[goal] for goal in goals])) is not None:
            return Solution(model)
        if (model := self._solve([])) is None:
            return None
        met: list[int] = []
        pending = [goals]
        while pending:
            batch = pending.pop()
            asked = [literals[goal] for goal in batch]
            better = model if model.issuperset(batch) else self._solve(met + asked)
            if better is not None:
                model = better
                met += asked
            elif len(batch) > 1:
                pending += (batch[len(batch) // 2 :], batch[: len(batch) // 2])
        denied = [goal for goal in goals if goal not in model] if met else []
        return Solution(model, frozenset(goal for goal in denied if self._solve([literals[goal]]) is not None))

    def _literal(self, claim: Claim) -> int:
        atom, value = claim
        symbol = clingo.Function("value", [clingo.Number(atom), clingo.String(str(value).lower())])
        found = self._control.symbolic_atoms[symbol]
        if found and found.literal:
            return found.literal
        with self._control.backend() as backend:  # grounding has ruled it out: use an atom that nothing derives
            return int(backend.add_atom())

    def _solve(self, assumptions: Sequence[int], exhaustive: bool = False) -> frozenset[Claim] | None:
        """Return the last model under the assumptions, or None if there is none."""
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


@record
class Paradox:
    """A set of atoms that has no assignment."""

    atoms: list[int]  # they have no assignment
    cycle: list[int]  # the odd cycle to blame


@dataclass(slots=True)
class SearchResult:
    """What the search has found for all parts together."""

    claims: list[Claim] = field(default_factory=list)
    conflicting: set[Claim] = field(default_factory=set)
    paradoxes: list[Paradox] = field(default_factory=list)
    solved: list[list[int]] = field(default_factory=list)  # the parts that the claims are about
    unfinished: list[int] = field(default_factory=list)  # the atoms of the parts where a limit was reached


class Search:
    """Solves all parts of a ground circuit, and finds the paradoxes of those that have no assignment."""

    def __init__(self, ground: Ground, setting: Setting, deadline: float | None, depth: int | None) -> None:
        self._ground = ground
        self._brave = setting.brave
        self._encoding = asp.search(setting)
        self._attempts = _attempts(deadline, depth)
        self._solutions: dict[tuple[Problem, tuple[Claim, ...]], Solution | None] = {}
        self._satisfiable: dict[Problem, bool] = {}

    def run(self, goals: Sequence[Claim]) -> SearchResult:
        """Solve every part. In brave mode, earlier goals come before later ones."""
        ranked: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for rank, (atom, value) in enumerate(dict.fromkeys(goals)):
            ranked[atom].append((rank, value))
        result = SearchResult()
        parts = list(self._ground.parts(range(len(self._ground.atoms))))
        for limits in self._attempts:
            queue, parts = sorted(parts, key=len, reverse=True), []
            while queue:
                part = queue.pop()
                try:
                    queue += self._settle(part, ranked, result, limits)
                except OutOfTime:
                    parts.append(part)
        return replace(result, unfinished=[atom for part in parts for atom in part])

    def _settle(
        self, part: list[int], ranked: dict[int, list[tuple[int, bool]]], result: SearchResult, limits: SolverLimits
    ) -> Iterable[list[int]]:
        """Add the part's solution or its paradoxes to `result`, and return what is still to be solved."""
        order = sorted((rank, place, value) for place, atom in enumerate(part) for rank, value in ranked.get(atom, ()))
        solution = self._solve(self._ground.problem(part), tuple((place, value) for _, place, value in order), limits)
        if solution is not None:
            result.solved.append(part)
            result.claims += ((part[place], value) for place, value in solution.claims)
            result.conflicting.update((part[place], value) for place, value in solution.conflicting)
            return ()
        # Only dangerous atoms can lack an assignment, and they depend on no others.
        cores = self._ground.parts([atom for atom in part if self._ground.dangerous[atom]])
        paradoxes = [Paradox(core, self._blame(core, limits)) for core in cores if not self._has_model(core, limits)]
        assert paradoxes
        result.paradoxes += paradoxes
        lost = reachable((atom for paradox in paradoxes for atom in paradox.atoms), self._ground.users.__getitem__)
        return self._ground.parts([atom for atom in part if atom not in lost])

    def _solve(self, problem: Problem, goals: tuple[Claim, ...], limits: SolverLimits) -> Solution | None:
        key = problem, goals if self._brave else ()
        if key not in self._solutions:
            solver = Solver(problem, self._encoding, limits)
            self._solutions[key] = solver.brave(goals) if self._brave else solver.cautious()
            self._satisfiable[problem] = self._solutions[key] is not None
        return self._solutions[key]

    def _has_model(self, atoms: Sequence[int], limits: SolverLimits) -> bool:
        problem = self._ground.problem(atoms)
        if problem not in self._satisfiable:
            self._satisfiable[problem] = Solver(problem, self._encoding, limits).satisfiable()
        return self._satisfiable[problem]

    def _blame(self, core: list[int], limits: SolverLimits) -> list[int]:
        """Return the first odd cycle, going up from the inputs, at which the assignments run out."""
        ground = self._ground
        suspects: list[tuple[list[int], int]] = []  # each with the number of atoms up to its component's end
        below: list[int] = []
        for component in components(core, ground.inputs_of):
            below += component
            if is_cyclic(component, ground.inputs_of) and (
                cycle := odd_cycle(component, lambda atom: ((used, how == NEGATED) for used, how in ground.wires[atom]))
            ):
                suspects.append((cycle, len(below)))
        low, high = 0, len(suspects) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self._has_model(below[: suspects[middle][1]], limits) else (low, middle)
        return suspects[low][0]
