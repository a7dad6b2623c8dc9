"""Writes a program in Soufflé's Datalog."""

from collections.abc import Container, Iterator

from ..lowering.plan import Plan
from ..lowering.whole import Supplied, Whole
from ..rdf.terms import XSD
from ..rules.ir import Program, Relation
from ..rules.printer import Notation, spelled
from ..rules.strata import strata
from .datalog.dialect import BUILT_INS, CODE, INTEGER, NUMERAL, NUMERIC, QUOTED, Dialect
from .datalog.inputs import abilities_of, over_terms
from .standalone import heading, stratified_program, with_all_inputs

_HOW_TO_RUN = [
    "shaclc facts DATA -o facts",
    "mkdir out && souffle -F facts -D out PROGRAM.dl",
    "out/valid.csv, invalid.csv and undecided.csv list the targets, and result.csv the results.",
]
# A `.plan` on each rule would do the same, but Soufflé rejects plans that its own rewriting has made stale.
_PRAGMAS = """\
// Start each round from what is new, or every round scans a whole relation.
.pragma "RamSIPS" "delta-max-bound"
// This pass tries every order of a rule's atoms, and every pair of a table's rows.
.pragma "disable-transformers" "MinimiseProgramTransformer"
.pragma "suppress-warnings" "*\""""


def code_points(text: str) -> str:
    """Write the code points of a text as decimal numerals that all have the same number of digits."""
    width = len(str(ord(max(text, default="0"))))
    return "".join([str(ord(character)).zfill(width) for character in text])


_DIALECT = Dialect(
    Notation(comment="//", negation="!", count="count : {{ {conditions} }} {comparison} {number}"),
    {
        NUMERAL: "{1} = to_string({0})",
        INTEGER: "{1} = cat(" + spelled('"') + ", to_string({0}), " + spelled(f'"^^{XSD.integer}') + ")",
        QUOTED: '{3} = cat("<<( ", {0}, " ", {1}, " ", {2}, " )>>")',
        CODE: "{2} = range(0, max(0, {1})), Digits = {0}, Width = strlen(Digits) / max(1, {1}), "
        "{3} = to_number(substr(Digits, {2} * Width, Width))",
    },
    total="{result} = count : {{ {conditions} }}",
    numeral=str,
    characters=lambda text: spelled(code_points(text)),
)
ABILITIES = abilities_of("souffle", _DIALECT)


def program_for(plan: Plan) -> Program:
    """Return the rules whose inputs the programs of earlier releases read, in Soufflé and in SQL."""
    return with_all_inputs(stratified_program(plan, "Soufflé"))


def emit(whole: Whole) -> str:
    """Write a program that validates the triples of its facts."""
    return f"{heading('//', whole, _HOW_TO_RUN)}\n\n{rules(over_terms(whole.program, _DIALECT))}"


def rules(program: Program) -> str:
    """Write a program with its inputs and outputs as files. It must have no count inside a recursion."""
    outputs = set(program.outputs)
    relations = (relation for stratum in strata(program, scopes=False) for relation in stratum.relations)
    blocks = ("\n".join(_relation(relation, outputs)) for relation in relations if relation.name not in BUILT_INS)
    return "\n\n".join([_PRAGMAS, *blocks]) + "\n"


def _relation(relation: Relation, outputs: Container[str]) -> Iterator[str]:
    yield _DIALECT.notation.remark(relation.about())
    columns = (f"{column}: {'number' if column.startswith(NUMERIC) else 'symbol'}" for column in relation.columns)
    yield f".decl {relation.name}({', '.join(columns)})"
    if isinstance(source := relation.input, Supplied):
        yield f'.input {relation.name}(filename="{source.file}.facts")'
    elif source:
        yield f".input {relation.name}"
    if relation.name in outputs:
        yield f".output {relation.name}"
    yield from _DIALECT.clauses(relation)
