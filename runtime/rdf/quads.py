"""Splits canonical N-Quads into terms, for inputs small enough to hold as Python objects."""

from itertools import repeat
from typing import TypeAlias

from ...compiler.rdf.terms import Term, Triple, map_blank_nodes
from .scopes import Labels

Quad: TypeAlias = tuple[Term, Term, Term, Term]

DEFAULT_GRAPH = ""


def split_triples(text: bytes, labels: Labels) -> list[Triple]:
    """For text without graph names."""
    if b" <<( " in text:
        return [quad[:3] for quad in split_quads(text, labels)]
    return [
        (labels[subject] if subject[0] == "_" else subject, predicate, labels[value] if value[0] == "_" else value)
        for subject, predicate, value in map(str.split, text.decode().split(" .\n")[:-1], repeat(" "), repeat(2))
    ]


def split_quads(text: bytes, labels: Labels) -> list[Quad]:
    """A blank node that names a graph keeps the parser's label, so that graphs have no effect on the numbering."""
    quads = []
    for subject, predicate, rest in map(str.split, text.decode().split(" .\n")[:-1], repeat(" "), repeat(2)):
        value, space, graph = rest.rpartition(" ")
        if not space or '"' in graph or graph == ")>>":  # the last word of a literal holds its closing quote
            value, graph = rest, DEFAULT_GRAPH
        if subject[0] == "_":
            subject = labels[subject]
        if value[0] == "_" or value[1] == "<":
            value = map_blank_nodes(value, labels.__getitem__)
        quads.append((subject, predicate, value, graph))
    return quads
