"""Writes an answer set program for clingo.

The rules of the partial model are stratified, so grounding alone computes it. What it leaves open goes to the search in
search.lp, which is also what the runtime gives the solver.
"""

from collections.abc import Iterator
from importlib.resources import files

from ..lowering.circuit.open_atoms import need
from ..lowering.plan import Plan
from ..lowering.reporting.verdicts import Verdicts
from ..rules.ir import Clause, Program
from ..rules.printer import Notation
from ..rules.strata import strata
from ..rules.unroll import unroll_counts
from ..shapes.semantics import Setting
from .standalone import WRONG_FACTS, heading, stamp

_NOTATION = Notation()
_HOW_TO_RUN = [
    "shaclc facts -s SHAPES DATA -o facts --emit asp",
    "python -m clingo PROGRAM.lp facts/facts.lp",
    "The last answer lists the targets as valid(shape, node) and invalid(shape, node).",
    "If there is no answer, the graph is inconsistent.",
]

_OPEN_ATOMS = """\
% The open atoms, as the search takes them. Each world W has an assignment of its own.
inside(whole, G, X) :- open_atom(G, X).
needs((W, G, X), N) :- inside(W, G, X), gate(G, N).
wire((W, G, X), (W, H, Y), R) :- inside(W, G, X), open_wire(G, X, H, Y, T), reading(T, R).
given((W, G, X), Y) :- inside(W, G, X), counted(G, X, Y).
reading("founded", founded; "assumed", assumed; "negated", negated).
#defined gate/2. #defined wish/3."""

_BRAVE = """\
% Hold the targets in one assignment, giving up only those that conflict with the ones that sort before them.
solved(G, X, V) :- value((whole, G, X), V).
rank(S, X, N) :- open_target(S, X), N = #count { T, Y : open_target(T, Y), (T, Y) > (S, X) }.
#minimize { 1@N, S, X : invalid(S, X), rank(S, X, N) }."""

_CAUTIOUS = """\
% Give each target a world of the atoms connected to it, and try to make it fail there.
inside((G, X, V), G, X) :- open_target(S, X), wish(S, G, V).
inside(W, H, Y) :- inside(W, G, X), open_wire(G, X, H, Y, _).
inside(W, G, X) :- inside(W, H, Y), open_wire(G, X, H, Y, _).
solved(G, X, V) :- value(((G, X, V), G, X), V).
#minimize { 1, G, X, V : solved(G, X, V) }."""


def lowered(plan: Plan) -> Program:
    """Return the rules that list the valid and invalid targets, and the open atoms if a search is needed."""
    verdicts = Verdicts(plan, searched=bool(plan.obstacle))
    outputs = [verdicts.valid(), verdicts.invalid()]
    if plan.obstacle:
        atoms = plan.open_atoms
        outputs += [atoms.atoms(), atoms.wires(), atoms.givens(), atoms.open_targets()]
    return plan.definitions.program(*outputs)


def program_for(plan: Plan) -> Program:
    """Return the rules of the emitted program, whose input relations `shaclc facts` must write."""
    return unroll_counts(lowered(plan))


def emit(plan: Plan) -> str:
    """Write the whole program: its rules, the search if one is needed, and the check that the facts belong to it."""
    program = program_for(plan)
    guard = stamp(program)
    blocks = [heading("%", plan, _HOW_TO_RUN), rules(program)]
    if plan.obstacle:
        blocks += ["\n".join(_circuit(plan)), search(plan.setting), _BRAVE if plan.setting.brave else _CAUTIOUS]
    blocks.append(
        "% Facts for another program are an error. It is also shown as invalid, since `python -m clingo` exits with 0\n"
        "% whatever happens, and an output without that word would pass for valid.\n"
        f'error("{WRONG_FACTS}") :- not {guard}.\n'
        "#show.\n"
        f"#show valid(S, X) : valid(S, X), {guard}.\n"
        f"#show invalid(S, X) : invalid(S, X), {guard}.\n"
        "#show error(M) : error(M).\n"
        '#show invalid("error", M) : error(M).'
    )
    return "\n\n".join(blocks) + "\n"


def _circuit(plan: Plan) -> Iterator[str]:
    """Yield the rules and facts that hand the open atoms to search.lp."""
    yield _OPEN_ATOMS
    yield from (f'gate("{gate.name}", {need(gate)}).' for gate in plan.open_atoms.gates)
    for shape in plan.targets:
        wire = plan.circuit.outputs[shape]
        yield _NOTATION.clause("wish", Clause((shape, wire.gate, str(wire.negations != 1).lower())))


def rules(program: Program) -> str:
    """Write a program in clingo's syntax. It must have no count inside a recursion."""

    def blocks() -> Iterator[str]:
        for stratum in strata(program, scopes=False):
            for relation in stratum.relations:
                lines = [_NOTATION.clause(relation.name, clause) for clause in relation.clauses]
                lines = lines or [f"#defined {relation.name}/{len(relation.columns)}."]
                yield "\n".join([_NOTATION.remark(relation.about()), *lines])

    return "\n\n".join(blocks())


def search(setting: Setting) -> str:
    """Return the text of search.lp, set to two truth values or to three."""
    levels = "surely, surely" if setting.total else "surely, possibly; possibly, surely"
    return f"{files(__package__).joinpath('search.lp').read_text('utf-8')}opposite({levels})."
