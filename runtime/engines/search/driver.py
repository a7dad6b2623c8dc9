"""Takes the open atoms from an evaluator, searches, and puts their values back."""

import time
from collections.abc import Callable, Iterable
from dataclasses import field
from typing import NamedTuple, TypeAlias

from ....compiler.lowering.plan import Plan
from ....compiler.rdf.terms import Term, is_blank
from ....compiler.rules.ir import Program
from ....compiler.support.records import record
from ...options import SearchLimits
from ..protocol import Evaluator
from .ground import Ground

ShapeAtom: TypeAlias = tuple[Term, Term]  # one of the user's shapes at a node


class Cutoff(NamedTuple):
    """A limit that has stopped a search, in the words of the messages about it."""

    reason: str
    option: str
    remedy: str


_TIME = Cutoff("the time ran out", "--timeout", "a longer --timeout")
_DEPTH = Cutoff("the search depth was reached", "--search-depth", "a greater --search-depth")


@record
class Searched:
    """What the search found beyond the values of atoms."""

    used_solver: bool = False
    cycles: list[list[ShapeAtom]] = field(default_factory=list)  # one for each part without an assignment
    inconsistent: frozenset[ShapeAtom] = frozenset()  # the targets that depend on such a part
    undecided: frozenset[ShapeAtom] = frozenset()
    conflicting_targets: frozenset[ShapeAtom] = frozenset()  # failing targets that could hold if others failed
    cutoff: Cutoff | None = None

    @property
    def finished(self) -> bool:
        """True if no limit has left a verdict or a paradox in doubt."""
        return self.cutoff is None


def search(plan: Plan, evaluator: Evaluator, run: Callable[[Program], None], limits: SearchLimits) -> Searched:
    """Solve the atoms that the partial model leaves open, and put their values into the evaluator.

    `run` evaluates the rules that list those atoms, on the chosen engine.
    """
    atoms = plan.open_atoms
    program = plan.definitions.program(atoms.atoms(), atoms.wires(), atoms.givens(), atoms.open_targets())
    run(program)
    if not evaluator.size(atoms.atoms()):
        return Searched()
    from .solver import Search  # clingo takes a while to import

    ground = Ground.of(plan.circuit.gates, *map(evaluator.rows, (atoms.atoms(), atoms.wires(), atoms.givens())))
    goals = {}
    for shape, node in evaluator.rows(atoms.open_targets()):
        wire = plan.circuit.outputs[shape]
        goals[shape, node] = ground.number[wire.gate, node], wire.negations != 1
    deadline = None if limits.seconds is None else time.monotonic() + limits.seconds
    solver = Search(ground, plan.setting, deadline, limits.depth)
    findings = solver.run(list(goals.values()))

    def targets_above(numbers: Iterable[int]) -> frozenset[ShapeAtom]:
        if not (rows := [ground.atoms[atom] for atom in numbers]):
            return frozenset()
        evaluator.feed(plan.definitions[atoms.paradoxes()], rows)
        evaluator.evaluate(plan.definitions.program(atoms.touched_targets()))
        return frozenset(evaluator.rows(atoms.touched_targets()))

    unfinished = set(findings.unfinished)
    suspects = [atom for atom in findings.unfinished if ground.dangerous[atom]]  # a paradox may yet be among them
    inconsistent = targets_above(atom for paradox in findings.paradoxes for atom in paradox.atoms)
    doubtful = targets_above(suspects if plan.setting.total else ()) - inconsistent
    cycles = [_in_users_terms(plan, ground, paradox.cycle) for paradox in findings.paradoxes]
    if cycles:
        # Again, so that no inconsistent target takes an assignment from one that keeps its verdict.
        goals = {target: goal for target, goal in goals.items() if target not in inconsistent}
        findings = solver.run(list(goals.values()))

    values = [(*ground.atoms[atom], str(value).lower()) for atom, value in findings.claims]
    evaluator.feed(plan.definitions[atoms.solved()], values)
    unfinished.update(findings.unfinished)
    if plan.setting.brave:  # if a doubtful target is inconsistent, the others of its part need not give way to it
        rivals = {goals[target][0] for target in doubtful if target in goals}
        unfinished.update(atom for part in findings.solved if not rivals.isdisjoint(part) for atom in part)
    undecided = doubtful.union(target for target, (atom, _) in goals.items() if atom in unfinished)
    conflicting = frozenset(target for target, goal in goals.items() if goal in findings.conflicting)
    is_late = deadline is not None and time.monotonic() >= deadline
    cutoff = (_TIME if is_late or limits.depth is None else _DEPTH) if undecided or suspects else None
    return Searched(True, sorted(cycles), inconsistent, undecided, conflicting - undecided, cutoff)


def _in_users_terms(plan: Plan, ground: Ground, cycle: list[int]) -> list[ShapeAtom]:
    """Return a cycle of gates as the user's shapes at nodes, starting from the least."""
    atoms = (ground.atoms[atom] for atom in cycle)
    steps = [(plan.shape_of_gate[gate], node) for gate, node in atoms if gate in plan.shape_of_gate]
    steps = [step for step in steps if not is_blank(step[0])] or steps
    first = steps.index(min(steps))
    return steps[first:] + steps[:first]
