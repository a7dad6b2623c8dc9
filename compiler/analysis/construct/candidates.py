"""The candidate shapes over a template's vocabulary, and the cases that a proof of one must cover.

The output has only what the template makes. So a node is a target only as one end of a template triple in some match,
and it has a value only as one end of a triple in a second match, which need share nothing else with the first.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...rdf.terms import RDF, Term, Triple
from ...shapes.expressions import TOP, AtLeast, Expression
from ...shapes.leaves import InstanceOf, OneOf
from ...sparql.algebra import is_variable
from .query import Construct
from .reasoner import Case, World
from .statements import NOTHING, Focus, Place, Role


class _End(NamedTuple):
    """A template triple, seen from one of its ends."""

    node: Term
    other: Term
    subject: Term


def claims(query: Construct, tests: Iterable[Expression]) -> list[Expression]:
    """What may be said of a node of the output."""
    nodes = (node for s, p, o in query.template for node in ((s,) if p == RDF.type else (s, o)))
    named = [OneOf((node,)) for node in nodes if not is_variable(node)]
    classes = [InstanceOf(value) for _, predicate, value in query.template if predicate == RDF.type]
    fillers: list[Expression] = [TOP, *classes, *named]
    values = [AtLeast(1, role.path, filler) for role in _roles(query) for filler in fillers]
    return list(dict.fromkeys((NOTHING, *classes, *named, *tests, *values)))


def cases(query: Construct) -> dict[Place, list[Case]]:
    """Each place in the output, with all the ways in which a node can come to be there."""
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
        for role in _roles(query):
            found[Place(targets, role)] = [
                case for first in own for second in ends[role.starts] for case in _glued(query, first, second)
            ]
    return found


def _roles(query: Construct) -> list[Role]:
    predicates = dict.fromkeys(predicate for _, predicate, _ in query.template if predicate != RDF.type)
    return [Role(predicate, backwards) for predicate in predicates for backwards in (False, True)]


def _world(triples: frozenset[Triple], subjects: Iterable[Term]) -> World:
    """The template made a triple for each of the subjects, so they are no literals."""
    return World(triples, frozenset(subjects) - {subject for subject, _, _ in triples})


def _glued(query: Construct, first: _End, second: _End) -> Iterator[Case]:
    """Two matches that meet in one node, unless that would take two names for it."""
    if not is_variable(first.node) and not is_variable(second.node) and first.node != second.node:
        return
    shared = first.node if is_variable(second.node) else second.node

    def in_first(term: Term) -> Term:
        return shared if term == first.node else term

    def in_second(term: Term) -> Term:
        return shared if term == second.node else f"{term}'" if is_variable(term) else term

    triples = frozenset((copy(s), p, copy(o)) for copy in (in_first, in_second) for s, p, o in query.pattern)
    subjects = {in_first(first.subject), in_second(second.subject)}
    yield Case(_world(triples, subjects), in_second(second.other))
