"""Triples that Python holds, as a source."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import TYPE_CHECKING

from ....compiler.rdf.terms import Term, Triple
from ....compiler.rules.demand import ANY_NODE, Step
from .source import Wanted

if TYPE_CHECKING:
    from ...database.duckdb import DuckDBDatabase
    from ...database.protocol import Graph

_serial_numbers = count(1)


class Listed:
    def __init__(self, triples: Sequence[Triple]) -> None:
        self.triples = triples
        self._by_predicate: dict[Term, list[Triple]] | None = None
        self._indexes: dict[Step, dict[Term, list[Triple]]] = {}

    def predicates(self) -> set[Term]:
        return {predicate for _, predicate, _ in self.triples}

    def whole(self, database: "DuckDBDatabase") -> "Graph":
        from ...database.graphs import graph_of_triples

        return graph_of_triples(database, f"data_listed{next(_serial_numbers)}", self.triples)

    def look_up(self, wanted: Wanted) -> Iterator[Triple]:
        for step, nodes in wanted.items():
            index = self._index(step)
            yield from chain.from_iterable(index.get(node, ()) for node in (index if ANY_NODE in nodes else nodes))

    def _index(self, step: Step) -> dict[Term, list[Triple]]:
        if step not in self._indexes:
            self._by_predicate = self._by_predicate or _grouped(self.triples, 1)
            triples = self.triples if step.predicate is None else self._by_predicate.get(step.predicate, ())
            self._indexes[step] = _grouped(triples, 2 if step.backwards else 0)
        return self._indexes[step]


def _grouped(triples: Sequence[Triple], place: int) -> dict[Term, list[Triple]]:
    groups = defaultdict(list)
    for triple in triples:
        groups[triple[place]].append(triple)
    return groups
