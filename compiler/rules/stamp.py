"""Ties an emitted program to the facts that were written for it."""

from collections.abc import Iterable, Iterator
from hashlib import sha256

from ..shapes.leaves import Selected, Sparql
from ..shapes.printer import Printer
from ..shapes.schema import Schema, per_schema
from .inputs import Deferred
from .ir import Program, Relation
from .strata import inputs, strata

STAMP_PREFIX = "facts_for_"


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
        if function.filter and function.filter.schema:
            yield repr(source.setting)
            yield from _printed_rules(function.filter.schema)


@per_schema
def _printed_rules(schema: Schema) -> list[str]:
    printer = Printer(str, {rule.head for rule in schema.rules}, complete=True)
    return [printer.rule(rule) for rule in schema.rules]
