"""Splits canonical N-Quads into terms, for inputs small enough to hold as Python objects."""

from collections.abc import Iterator

from ...compiler.rdf.terms import Term, Triple
from .scopes import Labels


def split_quads(quads: bytes, labels: Labels, graph: Term | None = None) -> Iterator[Triple]:
    """The triples of `graph`, or of all graphs. The choice has no effect on the labels."""
    for line in quads.decode().split("\n")[:-1]:
        subject, predicate, rest = line[:-2].split(" ", 2)
        value, space, name = rest.rpartition(" ")
        if not space or '"' in name:  # the last word of a literal holds its closing quote
            value, name = rest, ""
        if subject[0] == "_":
            subject = labels[subject]
        if value[0] == "_":
            value = labels[value]
        if graph is None or name == graph:
            yield subject, predicate, value
