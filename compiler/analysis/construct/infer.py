"""Infers the shapes that hold on the output of CONSTRUCT queries, each of which reads the output of the one before.

The candidates are all simple shapes over a template's vocabulary, and `reasoner` proves them case by case. The output
has only what the template makes. So a node is a target only as one end of a template triple in some match, and it has a
value only as one end of a triple in a second match, which need share nothing else with the first.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...rdf.prefixes import Prefixes
from ...rdf.terms import RDF, Term, Triple
from ...shapes.expressions import TOP, AtLeast, Expression
from ...shapes.leaves import InstanceOf, OneOf, SubjectsOf
from ...shapes.schema import Schema
from ...sparql.algebra import is_variable
from ...support.errors import Diagnostics, Location
from ...support.graphs import reachable
from ...support.records import record
from .query import Construct
from .reasoner import Case, World, affordable_depth, implied, output_rules, prove, without_redundant
from .statements import NOTHING, Focus, Place, Role, Statement, as_schema
from .tbox import TBox

_MOST_NAMED = 3  # shapes, in one warning


@record
class Inference:
    """The statements that were proved about a query's output."""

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
    """Infer what holds on the last query's output if the first one's input conforms to the shapes."""
    tbox = TBox(shapes.rules, shapes.targets, subclasses)
    _note_unused(tbox, shapes, diagnostics)
    requires_classes = tbox.requires_classes
    statements = _Proof(_last_premises(tbox, queries, diagnostics), queries[-1], diagnostics).statements()
    assumes = requires_classes and not tbox.subclasses and _differ_with_subclasses(shapes, queries, statements)
    if keep_redundant:
        tautologies = implied([], statements)
        statements = [statement for statement in statements if statement not in tautologies]
    else:
        statements = without_redundant(statements)
    declared = (shapes.prefixes, *(query.prefixes for query in queries))
    namespaces = {name: base for prefixes in declared for name, base in prefixes.namespaces.items()}
    return Inference(statements, Prefixes(namespaces), assumes)


def _differ_with_subclasses(shapes: Schema, queries: Sequence[Construct], statements: list[Statement]) -> bool:
    """Return whether other statements are proved if the input may have instances by way of rdfs:subClassOf."""
    tbox = _last_premises(TBox(shapes.rules, shapes.targets, subclasses=True), queries, Diagnostics())
    proof = _Proof(tbox, queries[-1], Diagnostics())
    # The statements about the targets themselves take few worlds, and mostly differ if any do.
    about_targets = [statement for statement in statements if statement.place.role is None]
    return proof.statements(about_values=False) != about_targets or proof.statements() != statements


def _last_premises(tbox: TBox, queries: Sequence[Construct], diagnostics: Diagnostics) -> TBox:
    """Return what holds of the last query's input, taking what holds after each query as the premises for the next."""
    for before, query in pairwise(queries):
        statements = _Proof(tbox, before, diagnostics).statements()
        schema = as_schema([*without_redundant(statements), *_absences(before, query)], Prefixes())
        tbox = TBox(schema.rules, schema.targets)
    return tbox


class _Proof:
    """Proves statements about the output of one query."""

    def __init__(self, tbox: TBox, query: Construct, diagnostics: Diagnostics) -> None:
        self._tbox, self._query, self._diagnostics = tbox, query, diagnostics
        self._rules = output_rules(query, tbox)
        # A claim can take one match for a value, and a second one beyond it for that value's class.
        self._depth = affordable_depth(tbox, World(frozenset(query.pattern)), deepest=2 * len(query.pattern) + 2)
        self._claims = _claims(query, tbox.tests)

    def statements(self, about_values: bool = True) -> list[Statement]:
        """Return what holds of the output's targets and, with `about_values`, of all their values."""
        cases = _cases(self._query, _roles(self._query) if about_values else [])
        proved = list(prove(self._tbox, self._rules, cases, self._claims, self._depth))
        empty = {statement.place for statement in proved if statement.claim == NOTHING}
        if proved and all(place in empty for place in cases if place.role is None):
            self._diagnostics.warn("the query has no output on any valid input", Location(self._query.name))
        return [statement for statement in proved if _is_wanted(statement, empty)]


def _is_wanted(statement: Statement, empty: Collection[Place]) -> bool:
    """Return whether to keep a statement.

    It goes if it is about an empty place, or about the values of values, which those values' own shape covers.
    """
    place = statement.place
    if place.role and Place(place.targets) in empty:
        return False
    return statement.claim == NOTHING or not (place in empty or (place.role and isinstance(statement.claim, AtLeast)))


def _absences(before: Construct, query: Construct) -> Iterator[Statement]:
    """Yield a statement of emptiness for each class and predicate that the query reads but `before` never makes."""

    def vocabulary(triples: Sequence[Triple]) -> dict[Focus, None]:
        classes = (InstanceOf(o) for _, p, o in triples if p == RDF.type and not is_variable(o))
        return dict.fromkeys((*classes, *(SubjectsOf(predicate) for _, predicate, _ in triples)))

    made = vocabulary(before.template)
    return (Statement(Place(targets), NOTHING) for targets in vocabulary(query.pattern) if targets not in made)


def _note_unused(tbox: TBox, shapes: Schema, diagnostics: Diagnostics) -> None:
    """Warn of each kind of constraint that inference could not use."""
    for what, owners in tbox.unused.items():
        labels = [shapes.shapes[owner].label for owner in owners]
        more = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
        diagnostics.warn(f"inference makes no use of {what} (in {', '.join(labels[:_MOST_NAMED])}{more})")


def _claims(query: Construct, tests: Iterable[Expression]) -> list[Expression]:
    """List the candidate claims about a node of the output: its classes, its term, and the values that it has."""
    nodes = (node for s, p, o in query.template for node in ((s,) if p == RDF.type else (s, o)))
    named = [OneOf((node,)) for node in nodes if not is_variable(node)]
    classes = [InstanceOf(value) for _, predicate, value in query.template if predicate == RDF.type]
    fillers: list[Expression] = [TOP, *classes, *named]
    values = [AtLeast(1, role.path, filler) for role in _roles(query) for filler in fillers]
    return list(dict.fromkeys((NOTHING, *classes, *named, *tests, *values)))


class _End(NamedTuple):
    """A template triple, seen from one of its ends."""

    node: Term
    other: Term
    subject: Term


def _cases(query: Construct, roles: Sequence[Role]) -> dict[Place, list[Case]]:
    """Map each place in the output to all the ways in which a node can come to be there."""
    ends: dict[Focus, list[_End]] = {}
    for subject, predicate, value in sorted(query.template, key=lambda triple: triple[1] != RDF.type):
        if predicate == RDF.type:
            ends.setdefault(InstanceOf(value), []).append(_End(subject, value, subject))
        else:
            ends.setdefault(Role(predicate).starts, []).append(_End(subject, value, subject))
            ends.setdefault(Role(predicate, True).starts, []).append(_End(value, subject, subject))
    found = {}
    for targets, own in ends.items():
        found[Place(targets)] = [Case(_world(frozenset(query.pattern), [end.subject]), end.node) for end in own]
        for role in roles:
            found[Place(targets, role)] = [
                case for first in own for second in ends[role.starts] for case in _glued(query, first, second)
            ]
    return found


def _roles(query: Construct) -> list[Role]:
    predicates = dict.fromkeys(predicate for _, predicate, _ in query.template if predicate != RDF.type)
    return [Role(predicate, backwards) for predicate in predicates for backwards in (False, True)]


def _world(triples: frozenset[Triple], subjects: Iterable[Term]) -> World:
    """Make the world of these triples, in which the `subjects` are no literals, since the template made triples for
    them.
    """
    return World(triples, frozenset(subjects) - {subject for subject, _, _ in triples})


def _linked(pattern: Sequence[Triple], *ends: Term) -> list[Triple]:
    """Return the triples that a chain of shared variables links to one of the ends."""

    def neighbours(term: Term) -> Iterator[Term]:
        return (other for s, _, o in pattern if term in (s, o) for other in (s, o) if is_variable(other))

    variables = reachable(filter(is_variable, ends), neighbours)
    return [(s, p, o) for s, p, o in pattern if s in variables or o in variables]


def _glued(query: Construct, first: _End, second: _End) -> Iterator[Case]:
    """Yield the case in which two matches of the pattern share one node, unless the ends are different constants."""
    if not is_variable(first.node) and not is_variable(second.node) and first.node != second.node:
        return
    shared = first.node if is_variable(second.node) else second.node

    def in_first(term: Term) -> Term:
        return shared if term == first.node else term

    def in_second(term: Term) -> Term:
        return shared if term == second.node else f"{term}'" if is_variable(term) else term

    # What is not linked to the second match's ends would only repeat a part of the first match.
    copies = (in_first, query.pattern), (in_second, _linked(query.pattern, second.node, second.other))
    triples = frozenset((copy(s), p, copy(o)) for copy, pattern in copies for s, p, o in pattern)
    subjects = {in_first(first.subject), in_second(second.subject)}
    yield Case(_world(triples, subjects), in_second(second.other))
