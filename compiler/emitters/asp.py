"""Writes an answer set program for clingo.

The rules of the partial model are stratified, so grounding alone computes it. What it leaves open goes to the search in
search.lp, which is also what the runtime gives the solver.
"""

from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files

from ..lowering.circuit.open_atoms import need
from ..lowering.plan import Plan
from ..lowering.reporting.verdicts import Verdicts
from ..lowering.whole import OUTPUTS, Supplied, Whole
from ..rules.ir import Atom, Clause, Literal, Program, Relation, Var, atom
from ..rules.printer import Notation
from ..rules.strata import strata
from ..rules.unroll import unroll_counts
from ..shapes.semantics import Setting
from .datalog.dialect import BUILT_INS, HALVES, INTEGER, NUMERAL, QUOTED, Dialect, number
from .datalog.inputs import abilities_of, over_terms
from .standalone import heading

_HOW_TO_RUN = [
    "shaclc facts DATA -o facts --emit asp",
    "python -m clingo PROGRAM.lp facts/facts.lp",
    "The last answer lists the targets as valid(shape, node), invalid(shape, node) and undecided(shape, node).",
    "If there is no answer, the graph is inconsistent.",
]
# The first words of the names of the inputs that the programs of earlier releases read, beside `triple`.
_RELEASED_INPUTS = frozenset(("edge", "quoted", "fails", "offends", "tagged", "signed", "nth", "selected"))


def code_points(text: str) -> str:
    """Write the code points of a text as a tree: one alone, or the size of the left half with both halves."""
    if len(text) < 2:
        return str(ord(text)) if text else '""'
    half = len(text) // 2
    return f"({half},{code_points(text[:half])},{code_points(text[half:])})"


_DIALECT = Dialect(
    Notation(),
    {NUMERAL: "{1} = {0}", INTEGER: "{1} = {0}", QUOTED: "{3} = ({0}, {1}, {2})", HALVES: "{0} = ({1}, {2}, {3})"},
    total="{result} = #count {{ {varying} : {conditions} }}",
    numeral=lambda amount: number(min(amount, 2**31 - 1)),
    characters=code_points,
)
ABILITIES = abilities_of("asp", _DIALECT)

_OPEN_ATOMS = """\
% The open atoms, as the search takes them. Each world W has an assignment of its own.
inside(whole, G, X) :- open_atom(G, X), not no_verdict(_).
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
inside((G, X, V), G, X) :- open_target(S, X), wish(S, G, V), not no_verdict(_).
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
    """Return the rules whose inputs the programs of earlier releases read."""
    return unroll_counts(lowered(plan))


def emit(whole: Whole) -> str:
    """Write a program that validates the triples of its facts: its rules, and the search if one is needed."""
    plan = whole.plan
    blocks = [heading("%", whole, _HOW_TO_RUN), rules(_primed(over_terms(whole.program, _DIALECT)))]
    if plan.obstacle:
        blocks += ["\n".join(_circuit(plan)), search(plan.setting), _BRAVE if plan.setting.brave else _CAUTIOUS]
    # Or clingo remarks on a shape that no rule can make invalid.
    blocks.append("#defined invalid/2.")
    blocks.append("\n".join(f"#show {name}/{len(columns)}." for name, columns in OUTPUTS.items()))
    return "\n\n".join(blocks) + "\n"


def _primed(program: Program) -> Program:
    """Give a prime to each name that the facts may have for the programs of earlier releases, with another meaning.

    ASP does not tell inputs from other relations, so those facts would add to the relation.
    """

    def name(old: str) -> str:
        return f"{old}'" if old.partition("_")[0] in _RELEASED_INPUTS else old

    def renamed(part: Atom) -> Atom:
        return Atom(name(part.relation), part.arguments, part.negated)

    def literal(part: Literal) -> Literal:
        if isinstance(part, Atom):
            return renamed(part)
        return replace(part, over=renamed(part.over), member=part.member and renamed(part.member))

    relations = {}
    for relation in (relation for stratum in strata(program, scopes=False) for relation in stratum.relations):
        clauses = tuple(Clause(each.head, tuple(map(literal, each.body))) for each in relation.clauses)
        relations[name(relation.name)] = replace(relation, name=name(relation.name), clauses=clauses)
    return Program(relations, program.outputs)


def _circuit(plan: Plan) -> Iterator[str]:
    """Yield the rules and facts that hand the open atoms to search.lp."""
    yield _OPEN_ATOMS
    yield from (f'gate("{gate.name}", {need(gate)}).' for gate in plan.open_atoms.gates)
    for shape in plan.targets:
        wire = plan.circuit.outputs[shape]
        yield _DIALECT.clause("wish", Clause((shape, wire.gate, str(wire.negations != 1).lower())))


def rules(program: Program) -> str:
    """Write a program in clingo's syntax. It must have no count inside a recursion."""
    relations = (relation for stratum in strata(program, scopes=False) for relation in stratum.relations)
    return "\n\n".join("\n".join(_relation(relation)) for relation in relations if relation.name not in BUILT_INS)


def _relation(relation: Relation) -> Iterator[str]:
    yield _DIALECT.notation.remark(relation.about())
    if isinstance(source := relation.input, Supplied):
        row = tuple(Var(f"V{place}") for place in range(len(relation.columns)))
        yield f"#defined {source.file}/{len(row)}."
        yield _DIALECT.clause(relation.name, Clause(row, (atom(source.file, *row),)))
    elif source or not relation.clauses:
        yield f"#defined {relation.name}/{len(relation.columns)}."
    yield from _DIALECT.clauses(relation)


def search(setting: Setting) -> str:
    """Return the text of search.lp, set to two truth values or to three."""
    levels = "surely, surely" if setting.total else "surely, possibly; possibly, surely"
    return f"{files(__package__).joinpath('search.lp').read_text('utf-8')}opposite({levels})."
