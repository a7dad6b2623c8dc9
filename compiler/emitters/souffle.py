"""Writes a program in Soufflé's Datalog."""

from collections.abc import Container, Iterator

from ..lowering.plan import Plan
from ..rules.ir import Program, Relation
from ..rules.printer import Notation
from ..rules.strata import strata
from ..rules.unroll import unroll_counts
from .standalone import heading, stamp, stratified_program, with_all_inputs

_NOTATION = Notation(comment="//", negation="!", count="count : {{ {conditions} }} {comparison} {number}")
_HOW_TO_RUN = [
    "shaclc facts -s SHAPES DATA -o facts",
    "mkdir out && souffle -F facts -D out PROGRAM.dl",
    "out/valid.csv and out/invalid.csv list the targets.",
]
# Soufflé's error names the relation that it cannot load, so this name is the message.
_STAMP = "facts_written_for_these_shapes_and_options"
# A `.plan` on each rule would do the same, but Soufflé rejects plans that its own rewriting has made stale.
_PRAGMAS = """\
// Start each round from what is new, or every round scans a whole relation.
.pragma "RamSIPS" "delta-max-bound"
.pragma "suppress-warnings" "*\""""


def program_for(plan: Plan) -> Program:
    """Return the rules whose input relations `shaclc facts` must write for the emitted program."""
    return with_all_inputs(stratified_program(plan, "Soufflé"))


def emit(plan: Plan) -> str:
    """Write the whole program, with the check that the facts belong to it."""
    program = stratified_program(plan, "Soufflé")
    guard = stamp(with_all_inputs(program))
    return (
        f"{heading('//', plan, _HOW_TO_RUN)}\n\n"
        "// Fails to load unless the facts were written for these shapes and options. The rules derive nothing:\n"
        "// they make Soufflé load the stamp before it writes either output.\n"
        f'.decl {_STAMP}(stamp: symbol)\n.input {_STAMP}(filename="{guard}.facts")\n'
        f'valid(X, X) :- {_STAMP}(X), X = "".\ninvalid(X, X) :- {_STAMP}(X), X = "".\n\n'
        f"{rules(unroll_counts(program))}"
    )


def rules(program: Program) -> str:
    """Write a program with its inputs and outputs as files. It must have no count inside a recursion."""
    outputs = set(program.outputs)
    relations = (relation for stratum in strata(program, scopes=False) for relation in stratum.relations)
    return "\n\n".join([_PRAGMAS, *("\n".join(_relation(relation, outputs)) for relation in relations)]) + "\n"


def _relation(relation: Relation, outputs: Container[str]) -> Iterator[str]:
    yield _NOTATION.remark(relation.about())
    yield f".decl {relation.name}({', '.join(f'{column}: symbol' for column in relation.columns)})"
    if relation.input:
        yield f".input {relation.name}"
    if relation.name in outputs:
        yield f".output {relation.name}"
    yield from (_NOTATION.clause(relation.name, clause) for clause in relation.clauses)
