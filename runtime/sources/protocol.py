"""Defines what a source of triples must do so that its relevant part can be found. `Listed` is the simplest source."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, count
from typing import TYPE_CHECKING, Protocol, TypeAlias

from ...compiler.rdf.terms import Term, Triple
from ...compiler.rules.demand import ANY_NODE, Step
from ..engines.sql.database import Graph, graph_of_triples

if TYPE_CHECKING:
    from ..engines.duckdb.database import DuckDBDatabase

Wanted: TypeAlias = Mapping[Step, Set[Term]]


class FullScanCheaper(Exception):
    """Raised when reading whole predicates would cost less than going on with look-ups."""


class Relabelled(Exception):
    """Raised when the source's blank nodes have new labels, so that what it has answered must be asked again."""


class Source(Protocol):
    """Triples that can be looked up from nodes. A source is made for a set of predicates, and asked about no others."""

    def look_up(self, wanted: Wanted) -> Iterable[Triple]:
        """Return at least the triples that each step follows from its nodes.

        This may raise FullScanCheaper or Relabelled.
        """

    def predicates(self) -> Collection[Term] | None:
        """Return the predicates of its triples, or None if it cannot tell."""

    def whole(self, database: "DuckDBDatabase") -> Graph:
        """Load at least all the triples of its predicates into the database."""


_serial_numbers = count(1)


class Listed:
    """A source whose triples Python holds. They are indexed when they are first looked up."""

    def __init__(self, triples: Sequence[Triple]) -> None:
        self.triples = triples
        self._by_predicate: dict[Term, list[Triple]] | None = None
        self._indexes: dict[Step, dict[Term, list[Triple]]] = {}

    def predicates(self) -> set[Term]:
        return {predicate for _, predicate, _ in self.triples}

    def whole(self, database: "DuckDBDatabase") -> Graph:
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
