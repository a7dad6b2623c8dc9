"""Takes the open atoms from an evaluator, searches, and puts their values back."""

import time
from collections.abc import Callable
from dataclasses import field
from typing import TypeAlias

from ....compiler.lowering.plan import Plan
from ....compiler.rdf.terms import Term, is_blank
from ....compiler.rules.ir import Program
from ....compiler.support.records import record
from ..protocol import Evaluator
from .ground import Ground

ShapeAtom: TypeAlias = tuple[Term, Term]  # one of the user's shapes at a node


@record
class Searched:
    """What the search found beyond the values of atoms."""

    used_solver: bool = False
    cycles: list[list[ShapeAtom]] = field(default_factory=list)  # one for each part without an assignment
    inconsistent: frozenset[ShapeAtom] = frozenset()  # the targets that depend on such a part
    undecided: frozenset[ShapeAtom] = frozenset()
    conflicting_targets: frozenset[ShapeAtom] = frozenset()  # failing targets that could hold if others failed
    finished: bool = True


def search(plan: Plan, evaluator: Evaluator, run: Callable[[Program], None], timeout: float | None) -> Searched:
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
    solver = Search(ground, plan.setting, None if timeout is None else time.monotonic() + timeout)
    findings = solver.run(list(goals.values()))

    inconsistent: frozenset[ShapeAtom] = frozenset()
    cycles = [_in_users_terms(plan, ground, paradox.cycle) for paradox in findings.paradoxes]
    if cycles:
        lost = [ground.atoms[atom] for paradox in findings.paradoxes for atom in paradox.atoms]
        evaluator.feed(plan.definitions[atoms.paradoxes()], lost)
        evaluator.evaluate(plan.definitions.program(atoms.touched_targets()))
        inconsistent = frozenset(evaluator.rows(atoms.touched_targets()))
        # Again, so that no inconsistent target takes an assignment from one that keeps its verdict.
        goals = {target: goal for target, goal in goals.items() if target not in inconsistent}
        findings = solver.run(list(goals.values()))

    values = [(*ground.atoms[atom], str(value).lower()) for atom, value in findings.claims]
    evaluator.feed(plan.definitions[atoms.solved()], values)
    unfinished = set(findings.unfinished)
    undecided = frozenset(target for target, (atom, _) in goals.items() if atom in unfinished)
    conflicting = frozenset(target for target, goal in goals.items() if goal in findings.conflicting)
    finished = not undecided and not any(ground.dangerous[atom] for atom in unfinished)
    return Searched(True, sorted(cycles), inconsistent, undecided, conflicting, finished)


def _in_users_terms(plan: Plan, ground: Ground, cycle: list[int]) -> list[ShapeAtom]:
    """Return a cycle of gates as the user's shapes at nodes, starting from the least."""
    atoms = (ground.atoms[atom] for atom in cycle)
    steps = [(plan.shape_of_gate[gate], node) for gate, node in atoms if gate in plan.shape_of_gate]
    steps = [step for step in steps if not is_blank(step[0])] or steps
    first = steps.index(min(steps))
    return steps[first:] + steps[:first]
