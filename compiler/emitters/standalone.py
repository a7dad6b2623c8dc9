"""Holds what the emitters of Soufflé, ASP and SQL share, whose programs run without `shaclc`.

That is the opening comment, and the stamp that ties a program to the facts that were written for it.
"""

from collections.abc import Iterable, Iterator
from hashlib import sha256

from ..lowering.plan import Plan
from ..lowering.reporting.verdicts import Verdicts
from ..rules.inputs import Deferred
from ..rules.ir import Program, Relation
from ..rules.printer import remark
from ..rules.strata import inputs, strata
from ..rules.unroll import unroll_counts
from ..shapes.leaves import Selected, Sparql
from ..shapes.printer import Printer
from ..shapes.schema import Schema, schema_around
from ..support.memo import memoized

WRONG_FACTS = "the facts were written for other shapes or options; run shaclc facts with those of this program"

STAMP_PREFIX = "facts_for_"


def stratified_program(plan: Plan, language: str) -> Program:
    """Return the rules that list the valid and the invalid targets, or raise an error if those need a solver."""
    if plan.obstacle:
        raise plan.refusal(language, "ASP can (--emit asp)")
    verdicts = Verdicts(plan, searched=False)
    return plan.definitions.program(verdicts.valid(), verdicts.invalid())


def with_all_inputs(program: Program) -> Program:
    """Return the program extended to read every input that Soufflé or SQL does, since the two share their facts."""
    read_directly = tuple(relation.name for relation in inputs(program))
    return Program(unroll_counts(program).relations, (*program.outputs, *read_directly))


def heading(marker: str, plan: Plan, how_to_run: Iterable[str]) -> str:
    """Write the comment that opens an emitted program. `marker` starts a comment in its language."""
    rewriting = "with magic shapes" if plan.schema.magic else "every shape at every node"
    lines = [f"Compiled by shaclc: {plan.setting}, {rewriting}. Give `shaclc facts` the same options.", *how_to_run]
    return "\n".join(remark(marker, line) for line in lines)


def stamp(program: Program) -> str:
    """Return a name that changes with any rule of the program, and with the meaning of any input.

    Facts hold only the triples and the tests that the targets need, so those written for other shapes or options
    would give a wrong verdict. An emitted program asks for its stamp, and fails without it.
    """
    relations = (relation for stratum in strata(program) for relation in stratum.relations)
    definitions = sorted(repr((relation.name, relation.input, relation.clauses)) for relation in relations)
    return stamp_of([*definitions, *shapes_read_by_queries(program)])


def stamp_of(definitions: Iterable[str]) -> str:
    """Return the stamp that stands for these texts."""
    return f"{STAMP_PREFIX}{sha256(repr(list(definitions)).encode()).hexdigest()[:12]}"


def shapes_read_by_queries(program: Program) -> list[str]:
    """List what the queries depend on and their text does not say: the shapes graph, and what filter shapes mean."""
    return sorted({text for relation in inputs(program) for text in _shapes_read(relation)})


def _shapes_read(relation: Relation) -> Iterator[str]:
    source = relation.input
    if not isinstance(source, Deferred) or not isinstance(query := source.meaning, Sparql | Selected):
        return
    yield from map(repr, query.shapes_graph if isinstance(query, Sparql) else ())
    for function in query.functions:
        if function.filter and (schema := schema_around(function.filter)):
            yield repr(source.setting)
            yield from _printed_rules(schema)


@memoized
def _printed_rules(schema: Schema) -> list[str]:
    printer = Printer(str, {rule.head for rule in schema.rules}, complete=True)
    return [printer.rule(rule) for rule in schema.rules]
