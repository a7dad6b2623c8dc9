"""Builds the constraints of SHACL 1.2 from other expressions, and defines some leaves in the same way."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

from ..rdf.terms import RDF, RDFS, SH, Term
from . import leaves, paths
from .expressions import TOP, All, And, AtLeast, AtMost, Expression, Not, Or
from .leaves import Kind, NodeKind, OneOf
from .paths import Alternative, Inverse, Path, Predicate, TripleTerms, ZeroOrMore

Definable: TypeAlias = leaves.ClosedByTypes | leaves.Declaring | leaves.IsList

_FIRST, _REST, _NIL = Predicate(RDF.first), Predicate(RDF.rest), OneOf((RDF.nil,))

CELLS = ZeroOrMore(_REST)  # of a list, with the rdf:nil that ends it
MEMBERS = paths.Sequence((CELLS, _FIRST))
REIFIED_BY = Inverse(Predicate(RDF.reifies))

_CELL = And((Not(_NIL), *(count(1, step, TOP) for step in (_FIRST, _REST) for count in (AtLeast, AtMost))))
_END = And((_NIL, AtMost(0, _FIRST, TOP), AtMost(0, _REST, TOP)))

# Each cell has one successor, so a walk that comes to the end has no cycle.
_LIST = And((All(CELLS, Or((_CELL, _END))), AtLeast(1, CELLS, _NIL)))

IS_LIST = leaves.IsList()
UNIQUE_LIST = And((IS_LIST, leaves.UniqueMembers()))
SINGLE_LINE = Or((Not(NodeKind((Kind.LITERAL,))), Not(leaves.Pattern("[\\n\\r\f\v]"))))


def two_of(parts: tuple[Expression, ...]) -> Expression:
    """Build the expression that at least two of the parts hold.

    One holds in each half, or two hold in the same half. That has size n log n, where listing the pairs takes n².
    """
    halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    across = And(tuple(Or(half) if len(half) > 1 else half[0] for half in halves))
    within = [two_of(half) for half in halves if len(half) > 1]
    return Or((across, *within)) if within else across


def list_of(member: Expression) -> Expression:
    """Return an expression for a list whose members all satisfy `member`."""
    return And((IS_LIST, All(MEMBERS, member)))


def list_with(bound: type[AtLeast | AtMost], length: int) -> Expression:
    """Return an expression for a list with at least, or at most, so many members."""
    return And((IS_LIST, bound(length + 1, CELLS, TOP)))


def subclass_of(roots: Sequence[Term]) -> Expression:
    """Return an expression for one of the classes, or an IRI anywhere below one."""
    return And((NodeKind((Kind.IRI,)), AtLeast(1, ZeroOrMore(Predicate(RDFS.subClassOf)), OneOf(tuple(roots)))))


def subset_of(part: Path, whole: Path) -> leaves.Equals:
    """Return a test that every end of `part` is an end of `whole`. Its violations are the ends that are not."""
    return leaves.Equals(Alternative((part, whole)), whole)


def reifiers(predicate: Term) -> Path:
    """Return the path from a node to the reifiers of its triples with the predicate."""
    return paths.Sequence((TripleTerms(predicate), REIFIED_BY))


def sharers(predicates: Sequence[Term]) -> Path:
    """Return the path from a node to the nodes that share a value with it for one of the predicates."""
    return Alternative(tuple(paths.Sequence((step, Inverse(step))) for step in map(Predicate, predicates)))


def _classes_allowing(test: leaves.ClosedByTypes) -> dict[Term, tuple[Term, ...]]:
    """Map each predicate that only some types allow to those types."""
    classes = defaultdict(list)
    for cls, predicate in sorted(test.by_type):
        if predicate not in test.allowed:
            classes[predicate].append(cls)
    return {predicate: tuple(classes[predicate]) for predicate in sorted(classes)}


def definition(leaf: Definable) -> Expression:
    """Return an expression that is true where the leaf is, for languages and analyses that lack the leaf.

    Validation keeps the leaves, since these can list their violations or nodes, and since the magic rules for the
    definition of a list would spread from `rdf:nil` up to every list.
    """
    if isinstance(leaf, leaves.IsList):
        return _LIST
    if isinstance(leaf, leaves.Declaring):
        return And((AtLeast(1, Predicate(SH.shape), OneOf((leaf.shape,))), Not(leaves.SubjectsOf(SH.path))))
    conditional = _classes_allowing(leaf)
    conditions = (
        Or((Not(leaves.SubjectsOf(predicate)), AtLeast(1, Predicate(RDF.type), OneOf(classes))))
        for predicate, classes in conditional.items()
    )
    return And((leaves.Closed((*leaf.allowed, *conditional)), *conditions))
