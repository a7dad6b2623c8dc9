"""What a source of triples must do for its relevant part to be found."""

from collections.abc import Collection, Iterable, Mapping, Set
from typing import TYPE_CHECKING, Protocol, TypeAlias

from ....compiler.rdf.terms import Term, Triple
from ....compiler.rules.demand import Step

if TYPE_CHECKING:
    from ...database.duckdb import DuckDBDatabase
    from ...database.protocol import Graph

Wanted: TypeAlias = Mapping[Step, Set[Term]]


class FullScanCheaper(Exception):
    """Reading whole predicates would cost less than going on with look-ups."""


class Relabelled(Exception):
    """The source's blank nodes have new labels, so what it has answered so far must be asked again."""


class Source(Protocol):
    """Each is made for a set of predicates, and is asked about no others."""

    def look_up(self, wanted: Wanted) -> Iterable[Triple]:
        """At least the triples that each step follows from its nodes. May raise FullScanCheaper or Relabelled."""

    def predicates(self) -> Collection[Term] | None:
        """Those of its triples, or None if it cannot tell."""

    def whole(self, database: "DuckDBDatabase") -> "Graph":
        """At least all the triples of the predicates."""
