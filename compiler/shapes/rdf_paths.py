"""Writes paths and lists the way SHACL has them in RDF."""

from collections.abc import Callable, Sequence
from dataclasses import field
from typing import assert_never

from ..rdf.terms import RDF, SH, Term, Triple
from ..support.records import record
from . import paths

_PREDICATES = {
    paths.Inverse: SH.inversePath,
    paths.ZeroOrMore: SH.zeroOrMorePath,
    paths.OneOrMore: SH.oneOrMorePath,
    paths.ZeroOrOne: SH.zeroOrOnePath,
}


@record
class TripleWriter:
    """Collects the triples of new blank nodes."""

    new_blank: Callable[[], Term]
    triples: list[Triple] = field(default_factory=list)

    def node(self, *properties: tuple[Term, Term]) -> Term:
        """Return a new blank node with these predicates and objects."""
        subject = self.new_blank()
        self.triples.extend((subject, predicate, value) for predicate, value in properties)
        return subject

    def collection(self, members: Sequence[Term]) -> Term:
        """Write the members as an RDF list, and return its head."""
        rest = RDF.nil
        for member in reversed(members):
            rest = self.node((RDF.first, member), (RDF.rest, rest))
        return rest

    def path(self, path: paths.Path) -> Term:
        """Write the path, and return the node that stands for it as a value of sh:path."""
        match path:
            case paths.Predicate(iri):
                return iri
            case paths.Sequence((only,)) | paths.Alternative((only,)):
                return self.path(only)
            case paths.Sequence(parts):
                return self.collection([self.path(part) for part in parts])
            case paths.Alternative(parts):
                return self.node((SH.alternativePath, self.collection([self.path(part) for part in parts])))
            case paths.Inverse(inner) | paths.ZeroOrMore(inner) | paths.OneOrMore(inner) | paths.ZeroOrOne(inner):
                return self.node((_PREDICATES[type(path)], self.path(inner)))
            case paths.TripleTerms() | paths.NegatedSet() | paths.Computed():
                raise AssertionError("SHACL has no such path")
            case _:
                assert_never(path)
