"""Splits canonical N-Quads into terms, for inputs small enough to hold as Python objects."""

from itertools import repeat
from typing import TypeAlias

from ...compiler.rdf.terms import Term, Triple
from .scopes import Labels

Quad: TypeAlias = tuple[Term, Term, Term, Term]

DEFAULT_GRAPH = ""


def split_triples(text: bytes, labels: Labels) -> list[Triple]:
    """For text without graph names."""
    return [
        (labels[subject] if subject[0] == "_" else subject, predicate, labels[value] if value[0] == "_" else value)
        for subject, predicate, value in map(str.split, text.decode().split(" .\n")[:-1], repeat(" "), repeat(2))
    ]


def split_quads(text: bytes, labels: Labels) -> list[Quad]:
    """A blank node that names a graph keeps the parser's label, so that graphs have no effect on the numbering."""
    quads = []
    for subject, predicate, rest in map(str.split, text.decode().split(" .\n")[:-1], repeat(" "), repeat(2)):
        value, space, graph = rest.rpartition(" ")
        if not space or '"' in graph:  # the last word of a literal holds its closing quote
            value, graph = rest, DEFAULT_GRAPH
        if subject[0] == "_":
            subject = labels[subject]
        quads.append((subject, predicate, labels[value] if value[0] == "_" else value, graph))
    return quads
