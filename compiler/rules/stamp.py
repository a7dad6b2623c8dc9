"""Ties an emitted program to the facts that were written for it."""

from collections.abc import Iterator
from hashlib import sha256

from ..shapes.leaves import Sparql
from ..shapes.printer import Printer
from ..shapes.schema import Schema, per_schema
from .inputs import Deferred, Input
from .ir import Program
from .strata import inputs, strata

STAMP_PREFIX = "facts_for_"


def stamp(program: Program) -> str:
    """A name that changes with the meaning of any input.

    Tests are worked out only where the targets need them, so facts written for other shapes or options could pass
    for these and give a wrong verdict. Emitted programs ask for the stamp, and give no verdict without it.
    """
    closure = Program(program.relations, tuple(relation.name for relation in inputs(program)))
    definitions = sorted(
        repr((relation.name, relation.input, relation.clauses))
        for stratum in strata(closure)
        for relation in stratum.relations
    )
    definitions += sorted({text for relation in inputs(program) for text in _shapes_read(relation.input)})
    return f"{STAMP_PREFIX}{sha256(repr(definitions).encode()).hexdigest()[:12]}"


def _shapes_read(source: Input | None) -> Iterator[str]:
    """What a query's results depend on, and its text does not say: the shapes graph, and what filter shapes mean."""
    if not isinstance(source, Deferred) or not isinstance(query := source.meaning, Sparql):
        return
    yield from map(repr, query.shapes_graph)
    for function in query.functions:
        if function.filter and function.filter.schema:
            yield repr(source.setting)
            yield from _printed_rules(function.filter.schema)


@per_schema
def _printed_rules(schema: Schema) -> list[str]:
    printer = Printer(str, {rule.head for rule in schema.rules}, complete=True)
    return [printer.rule(rule) for rule in schema.rules]
