"""Carries shapes through queries, each of which reads the output of the one before."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from ...rdf.prefixes import Prefixes
from ...rdf.terms import RDF, Triple
from ...shapes.expressions import AtLeast
from ...shapes.leaves import InstanceOf, SubjectsOf
from ...shapes.schema import Schema
from ...sparql.algebra import is_variable
from ...support.errors import Diagnostics, Location
from ...support.records import record
from . import candidates
from .query import Construct
from .reasoner import World, affordable_depth, implied, output_rules, prove, without_redundant
from .statements import NOTHING, Focus, Place, Statement, as_schema
from .tbox import TBox

_MOST_NAMED = 3  # shapes, in one warning


@record
class Inference:
    """What was proved about a query's output."""

    statements: list[Statement]
    prefixes: Prefixes
    assumes_direct_types: bool  # whether some hold only if the input has no instances by way of rdfs:subClassOf

    @property
    def schema(self) -> Schema:
        return as_schema(self.statements, self.prefixes)


def infer(
    shapes: Schema,
    queries: Sequence[Construct],
    diagnostics: Diagnostics,
    subclasses: bool = False,
    keep_redundant: bool = False,
) -> Inference:
    """What holds on the last query's output if the first one's input conforms to the shapes."""
    tbox = TBox(shapes.rules, shapes.targets, subclasses)
    _note_unused(tbox, shapes, diagnostics)
    requires_classes = tbox.requires_classes
    statements = _through(tbox, queries, diagnostics)
    assumes = requires_classes and not tbox.subclasses
    if assumes:
        unassuming = _through(TBox(shapes.rules, shapes.targets, subclasses=True), queries, Diagnostics())
        assumes = statements != unassuming
    if keep_redundant:
        tautologies = implied([], statements)
        statements = [statement for statement in statements if statement not in tautologies]
    else:
        statements = without_redundant(statements)
    declared = (shapes.prefixes, *(query.prefixes for query in queries))
    namespaces = {name: base for prefixes in declared for name, base in prefixes.namespaces.items()}
    return Inference(statements, Prefixes(namespaces), assumes)


def _through(tbox: TBox, queries: Sequence[Construct], diagnostics: Diagnostics) -> list[Statement]:
    statements = _output_statements(tbox, queries[0], diagnostics)
    for before, query in pairwise(queries):
        schema = as_schema([*without_redundant(statements), *_absences(before, query)], Prefixes())
        statements = _output_statements(TBox(schema.rules, schema.targets), query, diagnostics)
    return statements


def _output_statements(tbox: TBox, query: Construct, diagnostics: Diagnostics) -> list[Statement]:
    rules = output_rules(query, tbox)
    # A claim can take one match for a value, and a second one beyond it for that value's class.
    depth = affordable_depth(tbox, World(frozenset(query.pattern)), deepest=2 * len(query.pattern) + 2)
    cases = candidates.cases(query)
    proved = list(prove(tbox, rules, cases, candidates.claims(query, tbox.tests), depth))
    empty = {statement.place for statement in proved if statement.claim == NOTHING}
    if proved and all(place in empty for place in cases if place.role is None):
        diagnostics.warn("the query has no output on any valid input", Location(query.name))
    return [statement for statement in proved if _is_wanted(statement, empty)]


def _is_wanted(statement: Statement, empty: Collection[Place]) -> bool:
    """Leave out claims about an empty place, and about the values of values, which those values' own shape makes."""
    place = statement.place
    if place.role and Place(place.targets) in empty:
        return False
    return statement.claim == NOTHING or not (place in empty or (place.role and isinstance(statement.claim, AtLeast)))


def _absences(before: Construct, query: Construct) -> Iterator[Statement]:
    """What the query looks for, but the one before it never makes."""

    def vocabulary(triples: Sequence[Triple]) -> dict[Focus, None]:
        classes = (InstanceOf(o) for _, p, o in triples if p == RDF.type and not is_variable(o))
        return dict.fromkeys((*classes, *(SubjectsOf(predicate) for _, predicate, _ in triples)))

    made = vocabulary(before.template)
    return (Statement(Place(targets), NOTHING) for targets in vocabulary(query.pattern) if targets not in made)


def _note_unused(tbox: TBox, shapes: Schema, diagnostics: Diagnostics) -> None:
    for what, owners in tbox.unused.items():
        labels = [shapes.shapes[owner].label for owner in owners]
        more = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
        diagnostics.warn(f"inference makes no use of {what} (in {', '.join(labels[:_MOST_NAMED])}{more})")
