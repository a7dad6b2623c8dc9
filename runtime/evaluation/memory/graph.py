"""A data graph in Python's own collections."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from ....compiler.rdf.terms import Term, Triple
from ..workspace import Row


class MemoryGraph:
    """It never changes, so workspaces can share its sets."""

    def __init__(self, edges: Mapping[Term, set[Row]]) -> None:
        self.edges = edges  # the subjects and objects of each predicate

    @staticmethod
    def of(triples: Iterable[Triple]) -> "MemoryGraph":
        edges: dict[Term, set[Row]] = defaultdict(set)
        for subject, predicate, value in triples:
            edges[predicate].add((subject, value))
        return MemoryGraph(dict(edges))

    def __or__(self, other: "MemoryGraph") -> "MemoryGraph":
        merged = {predicate: rows | self.edges.get(predicate, set()) for predicate, rows in other.edges.items()}
        return MemoryGraph({**self.edges, **merged})

    def __iter__(self) -> Iterator[Triple]:
        return ((subject, predicate, value) for predicate, rows in self.edges.items() for subject, value in rows)

    def __len__(self) -> int:
        return sum(map(len, self.edges.values()))
