"""Solves the open atoms part by part, so that a hard or paradoxical part costs the others nothing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from ....compiler.emitters import asp
from ....compiler.lowering.open_atoms import NEGATED
from ....compiler.shapes.semantics import Setting
from ....compiler.support.graphs import components, is_cyclic, odd_cycle, reachable
from ....compiler.support.records import record
from .ground import Ground, Problem
from .solver import Budget, Claim, OutOfTime, Solution, Solver

# Under a deadline, every part gets a short try before any gets a long one.
_SHORT_TRY_CONFLICTS = 10_000


@record
class Paradox:
    atoms: list[int]  # they have no assignment
    cycle: list[int]  # the odd cycle to blame


@dataclass(slots=True)
class Findings:
    claims: list[Claim] = field(default_factory=list)
    conflicting: set[Claim] = field(default_factory=set)
    paradoxes: list[Paradox] = field(default_factory=list)
    unfinished: list[int] = field(default_factory=list)  # the atoms that time ran out on


class Search:
    def __init__(self, ground: Ground, setting: Setting, deadline: float | None) -> None:
        self._ground = ground
        self._brave = setting.brave
        self._encoding = asp.search(setting)
        self._deadline = deadline
        self._solutions: dict[tuple[Problem, tuple[Claim, ...]], Solution | None] = {}
        self._satisfiable: dict[Problem, bool] = {}

    def run(self, wishes: Sequence[Claim]) -> Findings:
        """Solve every part. In brave mode, earlier wishes come before later ones."""
        ranked: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for rank, (atom, value) in enumerate(dict.fromkeys(wishes)):
            ranked[atom].append((rank, value))
        findings = Findings()
        parts = list(self._ground.parts(range(len(self._ground.atoms))))
        budgets = (
            [Budget()]
            if self._deadline is None
            else [Budget(self._deadline, _SHORT_TRY_CONFLICTS), Budget(self._deadline)]
        )
        for budget in budgets:
            queue, parts = sorted(parts, key=len, reverse=True), []
            while queue:
                part = queue.pop()
                try:
                    queue += self._settle(part, ranked, findings, budget)
                except OutOfTime:
                    parts.append(part)
        return replace(findings, unfinished=[atom for part in parts for atom in part])

    def _settle(
        self, part: list[int], ranked: dict[int, list[tuple[int, bool]]], findings: Findings, budget: Budget
    ) -> Iterable[list[int]]:
        """Add the part's solution or its paradoxes to the findings, and return what is still to be solved."""
        order = sorted((rank, place, value) for place, atom in enumerate(part) for rank, value in ranked.get(atom, ()))
        solution = self._solve(self._ground.problem(part), tuple((place, value) for _, place, value in order), budget)
        if solution is not None:
            findings.claims += ((part[place], value) for place, value in solution.claims)
            findings.conflicting.update((part[place], value) for place, value in solution.conflicting)
            return ()
        # Only dangerous atoms can lack an assignment, and they depend on no others.
        cores = self._ground.parts([atom for atom in part if self._ground.dangerous[atom]])
        paradoxes = [Paradox(core, self._blame(core, budget)) for core in cores if not self._has_model(core, budget)]
        assert paradoxes
        findings.paradoxes += paradoxes
        lost = reachable((atom for paradox in paradoxes for atom in paradox.atoms), self._ground.users.__getitem__)
        return self._ground.parts([atom for atom in part if atom not in lost])

    def _solve(self, problem: Problem, wishes: tuple[Claim, ...], budget: Budget) -> Solution | None:
        key = problem, wishes if self._brave else ()
        if key not in self._solutions:
            solver = Solver(problem, self._encoding, budget)
            self._solutions[key] = solver.brave(wishes) if self._brave else solver.cautious()
            self._satisfiable[problem] = self._solutions[key] is not None
        return self._solutions[key]

    def _has_model(self, atoms: Sequence[int], budget: Budget) -> bool:
        problem = self._ground.problem(atoms)
        if problem not in self._satisfiable:
            self._satisfiable[problem] = Solver(problem, self._encoding, budget).satisfiable()
        return self._satisfiable[problem]

    def _blame(self, core: list[int], budget: Budget) -> list[int]:
        """Going up from the bottom, the first odd cycle at which the assignments run out."""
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
            low, high = (middle + 1, high) if self._has_model(below[: suspects[middle][1]], budget) else (low, middle)
        return suspects[low][0]
