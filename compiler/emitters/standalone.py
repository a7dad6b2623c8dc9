"""Holds what the emitters of Soufflé, ASP and SQL share, whose programs run without `shaclc`.

That is the whole program in the rule IR, the opening comment, and the stamp that marks the facts which were written for
one program.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256

from ..compilation import Compilation
from ..lowering.plan import Plan
from ..lowering.reporting.verdicts import Verdicts
from ..lowering.whole import NOTE_PREFIX, Abilities, Inference, Whole, assemble
from ..passes.select import add_explicit_targets
from ..rdf.terms import Term, is_iri
from ..rules.inputs import Deferred
from ..rules.ir import Program, Relation
from ..rules.printer import remark
from ..rules.strata import inputs, strata
from ..rules.unroll import unroll_counts
from ..shapes.leaves import Derivation, Selected, Sparql
from ..shapes.printer import Printer
from ..shapes.schema import Schema, schema_around
from ..support.errors import ShaclcError
from ..support.memo import memoized

STAMP_PREFIX = NOTE_PREFIX


def whole_program(
    compilation: Compilation, abilities: Abilities, inference: Inference, named: Iterable[Term] = ()
) -> Whole:
    """Return all that a validation does as one program, for a language with these abilities.

    The data may give any shape targets by sh:shape. The program follows that for the shapes with an IRI that it has
    anyway, and for those that are `named`, unless that would take a search which the other targets do not. Shapes
    without any target can only be meant for that, so then it follows all that have an IRI.
    """
    plan, source = compilation.lower(), compilation.source
    at_hand = plan.schema.shapes if plan.targets else source.explicit.shapes
    followed = sorted(source.explicit.shapes & {*filter(is_iri, at_hand), *named})
    if followed and not plan.obstacle:
        left = replace(source.explicit, shapes=source.explicit.shapes.difference(followed))
        extended = replace(add_explicit_targets(source, followed), explicit=left)
        with suppress(ShaclcError):  # a defect that only those targets reach
            wider = replace(compilation, source=extended).lower()
            plan = plan if wider.obstacle else wider
    return assemble(plan, abilities, inference, stamp)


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


def heading(marker: str, whole: Whole, how_to_run: Iterable[str]) -> str:
    """Write the comment that opens an emitted program. `marker` starts a comment in its language."""
    plan = whole.plan
    rewriting = "with magic shapes" if plan.schema.magic else "every shape at every node"
    lines = [f"Compiled by shaclc: {plan.setting}, {rewriting}.", *how_to_run]
    if whole.computed:
        lines.append("It needs computed inputs, so give `shaclc facts` the same shapes and options. They are for:")
        lines += (f"  {each}" for each in whole.computed)
    elif whole.inferred:
        lines.append(f"It first infers by: {', '.join(whole.inferred)}.")
    return "\n".join(remark(marker, line) for line in lines)


def stamp(program: Program) -> str:
    """Return a name that changes with any rule of the program, and with the meaning of any input.

    Facts that hold only what some targets need would give a wrong verdict for other shapes or options. So a program
    gives none on such facts, unless they have its stamp.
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
    if not isinstance(source, Deferred) or not isinstance(query := source.meaning, Sparql | Selected | Derivation):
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
