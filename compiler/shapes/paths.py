"""Property paths, as in SPARQL, and one more step for the reifiers of SHACL 1.2."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias, assert_never

from ..rdf.terms import RDF, RDFS, Term
from ..support.records import record


@record
class Predicate:
    iri: Term


@record
class TripleTerms:
    """Leads from a node to each of its triples with this predicate, as a triple term."""

    iri: Term


@record
class Inverse:
    path: Path


@record
class Sequence:
    parts: tuple[Path, ...]


@record
class Alternative:
    parts: tuple[Path, ...]


@record
class ZeroOrMore:
    path: Path


@record
class OneOrMore:
    path: Path


@record
class ZeroOrOne:
    path: Path


Path: TypeAlias = Predicate | TripleTerms | Inverse | Sequence | Alternative | ZeroOrMore | OneOrMore | ZeroOrOne

# The path from a node to itself, which is how a node shape has its focus node as its one value.
SELF: Path = Sequence(())
SUPERCLASSES: Path = ZeroOrMore(Predicate(RDFS.subClassOf))  # of a class, itself included
CLASSES: Path = Sequence((Predicate(RDF.type), SUPERCLASSES))  # those that a node is an instance of


def push_inverses(path: Path, backwards: bool = False) -> Path:
    """The same path, or its inverse if `backwards`, with `Inverse` only around single steps."""
    match path:
        case Predicate() | TripleTerms():
            return Inverse(path) if backwards else path
        case Inverse(inner):
            return push_inverses(inner, not backwards)
        case Sequence(parts):
            return Sequence(tuple(push_inverses(part, backwards) for part in (parts[::-1] if backwards else parts)))
        case Alternative(parts):
            return Alternative(tuple(push_inverses(part, backwards) for part in parts))
        case ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner):
            return type(path)(push_inverses(inner, backwards))
        case _:
            assert_never(path)


def invert(path: Path) -> Path:
    """The path that leads from each end back to its start."""
    return push_inverses(path, backwards=True)


def steps(path: Path) -> Iterator[Predicate | TripleTerms]:
    """The single steps that the path is made of, in order."""
    match path:
        case Predicate() | TripleTerms():
            yield path
        case Sequence(parts) | Alternative(parts):
            for part in parts:
                yield from steps(part)
        case Inverse(inner) | ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner):
            yield from steps(inner)
        case _:
            assert_never(path)


def predicates(path: Path) -> Iterator[Term]:
    """The predicates that the path follows, in order."""
    return (step.iri for step in steps(path))


def has_closure(path: Path) -> bool:
    """Whether the path has a `*` or a `+`, so that its walks may be of any length."""
    match path:
        case Sequence(parts) | Alternative(parts):
            return any(map(has_closure, parts))
        case Inverse(inner) | ZeroOrOne(inner):
            return has_closure(inner)
    return isinstance(path, ZeroOrMore | OneOrMore)


def is_reflexive(path: Path) -> bool:
    """Whether the path leads from every node to itself, by a walk of length zero."""
    match path:
        case Sequence(parts):
            return all(map(is_reflexive, parts))
        case Alternative(parts):
            return any(map(is_reflexive, parts))
        case Inverse(inner) | OneOrMore(inner):
            return is_reflexive(inner)
    return isinstance(path, ZeroOrMore | ZeroOrOne)


def passes_triple_terms(path: Path) -> bool:
    """Whether the path has a step that SPARQL and SHACL have no path for."""
    return any(isinstance(step, TripleTerms) for step in steps(path))
