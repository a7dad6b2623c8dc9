"""What every evaluator of rule programs offers: relations and their rows."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeAlias

from ...compiler.rdf.terms import Term
from ...compiler.rules.ir import Program, Relation
from ...compiler.support.graphs import reachable

Row: TypeAlias = tuple[Any, ...]  # of text; typed loosely so that it passes for a pair or a triple


class Workspace(ABC):
    """Holds one graph. Evaluates each relation once, and keeps it for the questions that follow.

    Relations are known by name, so all programs given to one workspace must agree on what a name means.
    Whatever takes a name takes that of an evaluated relation.
    """

    name: str  # of the evaluator, as `--engine` spells it

    @abstractmethod
    def evaluate(self, program: Program) -> None:
        """Work out the program's outputs. Other relations are evaluated only as far as those need them."""

    @abstractmethod
    def __contains__(self, name: str) -> bool:
        """Whether the relation has been evaluated."""

    @abstractmethod
    def size(self, name: str) -> int: ...

    @abstractmethod
    def rows(self, name: str) -> list[Row]:
        """The distinct rows, sorted."""

    @abstractmethod
    def column_values(self, name: str, place: int) -> Set[str]:
        """The distinct values of one column."""

    @abstractmethod
    def put(self, relation: Relation, rows: Collection[Row], sources: Collection[str] = ()) -> None:
        """Take a relation's distinct rows from elsewhere, in place of evaluating it.

        They are forgotten when what its rules read changes, or one of the further `sources`.
        """

    @abstractmethod
    def feed(self, relation: Relation, rows: Collection[Row]) -> None:
        """As `put`, and forget what was worked out from the rows that the relation had."""

    @abstractmethod
    def add(self, relation: Relation, source: str) -> None:
        """Add the source's rows to an evaluated relation, and forget what was worked out from the old ones."""

    @abstractmethod
    def extended(self, triples: Sequence[str] = (), edges: Mapping[Term, str] | None = None) -> "Workspace":
        """A new workspace, with no relation evaluated, whose graph has these rows as triples too.

        `triples` names relations (s, p, o), and `edges` a relation (s, o) for each predicate. This one stays usable.
        """

    def batches(self, name: str, most: int | None = None) -> Iterator[Sequence[Row]]:
        """The same as `rows`, in pieces that are small enough to hold. The caller may promise to read only `most`."""
        yield self.rows(name)

    def counts(self, name: str) -> Mapping[str, int]:
        """The number of rows for each value of the first column."""
        return Counter(map(itemgetter(0), self.rows(name)))

    def export(self, name: str, path: Path) -> None:
        """Write the sorted rows as lines, with tabs between the fields and nothing quoted."""
        with path.open("w", encoding="utf-8", newline="") as file:
            for rows in self.batches(name):
                file.writelines("\t".join(row) + "\n" for row in rows)


class Lineage:
    """Which relations were worked out from which, so that a change of one can take back all that rests on it."""

    def __init__(self) -> None:
        self._sources: dict[str, Iterable[str]] = {}

    def note(self, name: str, sources: Iterable[str]) -> None:
        self._sources[name] = sources

    def sources(self, name: str) -> Iterable[str]:
        return self._sources.get(name, ())

    def withdraw(self, name: str) -> list[str]:
        """Forget and return the relations that rest on this one."""
        readers: dict[str, list[str]] = defaultdict(list)
        for reader, sources in self._sources.items():
            for source in sources:
                readers[source].append(reader)
        stale = [reader for reader in reachable([name], readers.__getitem__) if reader != name]
        for reader in stale:
            del self._sources[reader]
        return stale
