"""What the evaluator in memory works with: sets of rows with hash indexes, the data graph, and a budget of rows."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, compress, repeat
from operator import itemgetter
from typing import TypeAlias

from ....compiler.rdf.terms import Term, Triple
from ....compiler.support.deadline import check_time
from ....compiler.support.errors import OutOfMemory
from ..protocol import Row

Positions: TypeAlias = tuple[int, ...]
Index: TypeAlias = Mapping[Hashable, Sequence[Row]]

_SCANS_PER_INDEX = 4  # that cost as much as building one


def key_getter(places: Positions) -> Callable[[Row], Hashable]:
    """Return a function that gives a row's key in an index: the bare value for one place, and otherwise a tuple."""
    return itemgetter(*places) if places else itemgetter(slice(0))


def row_getter(places: Positions) -> Callable[[Row], Row]:
    """Return a function that makes a new row of these places of a row."""
    if len(places) > 1:
        return itemgetter(*places)
    return itemgetter(slice(places[0], places[0] + 1) if places else slice(0))


class IndexedRows:
    """A set of rows. An index on some of its columns is built when first asked for, and then kept up to date."""

    __slots__ = ("_indexes", "_keys", "_scans", "rows")

    def __init__(self, rows: set[Row]) -> None:
        self.rows = rows
        self._indexes: dict[Positions, tuple[Callable[[Row], Hashable], dict[Hashable, list[Row]]]] = {}
        self._keys: dict[Positions, set[Hashable]] = {}
        self._scans = 0

    def index(self, places: Positions) -> Index:
        """Return the rows by their key. Read it with `get` and `in` only."""
        if places not in self._indexes:
            key = key_getter(places)
            index: dict[Hashable, list[Row]] = defaultdict(list)
            for row in self.rows:
                index[key(row)].append(row)
            self._indexes[places] = key, index
        return self._indexes[places][1]

    def keys(self, places: Positions) -> Container[Hashable]:
        """Return the keys that have rows. They take a third of the time to collect that an index does."""
        if places in self._indexes or self._scans >= _SCANS_PER_INDEX:
            return self.index(places)
        if places not in self._keys:
            self._keys[places] = set(map(key_getter(places), self.rows))
        return self._keys[places]

    def select(self, places: Positions, keys: Set[Hashable]) -> Collection[Row]:
        """Return the rows that have any of the keys. This scans, until so many scans were made that an index pays."""
        if places in self._indexes or self._scans >= _SCANS_PER_INDEX:
            return list(chain.from_iterable(map(self.index(places).get, keys, repeat(()))))
        self._scans += 1
        return list(compress(self.rows, map(keys.__contains__, map(key_getter(places), self.rows))))

    def add(self, new: Collection[Row]) -> None:
        """Add rows, none of which may be here yet."""
        self.rows.update(new)
        self._scans = _SCANS_PER_INDEX  # only indexes are kept up to date
        for key, index in self._indexes.values():
            for row in new:
                index[key(row)].append(row)


class MemoryGraph:
    """A data graph as a set of pairs for each predicate. It never changes, so evaluators can share its sets."""

    def __init__(self, edges: Mapping[Term, set[Row]]) -> None:
        self.edges = edges  # the subjects and objects of each predicate

    @staticmethod
    def of(triples: Iterable[Triple]) -> "MemoryGraph":
        if isinstance(triples, MemoryGraph):
            return triples
        edges: dict[Term, set[Row]] = defaultdict(set)
        for subject, predicate, value in triples:
            edges[predicate].add((subject, value))
        return MemoryGraph(dict(edges))

    def __or__(self, other: "MemoryGraph") -> "MemoryGraph":
        merged = {predicate: rows | self.edges.get(predicate, set()) for predicate, rows in other.edges.items()}
        return MemoryGraph({**self.edges, **merged})

    def __iter__(self) -> Iterator[Triple]:
        return ((subject, predicate, value) for predicate, rows in self.edges.items() for subject, value in rows)

    def __contains__(self, triple: object) -> bool:
        return isinstance(triple, tuple) and triple[::2] in self.edges.get(triple[1], ())

    def __len__(self) -> int:
        return sum(map(len, self.edges.values()))


class OverBudget(Exception):
    """Raised when the evaluation has made more rows than it was allowed, so that a database can take over."""


class Budget:
    """Counts the rows that the evaluator makes, and stops it at its limits."""

    __slots__ = ("_capacity", "_per_relation", "_rows")

    def __init__(self, rows: float = math.inf, capacity: float = math.inf, per_relation: int = 0) -> None:
        """`rows` may be made in all, and more `per_relation`. `capacity` is how many fit in memory at once."""
        self._rows, self._capacity, self._per_relation = rows, capacity, per_relation

    def add_relation(self) -> None:
        """Allow more rows for one more relation: a database spends a statement on each, so moving pays later."""
        self._rows += self._per_relation

    def spend(self, rows: int) -> None:
        """Account for rows that are about to be made, and raise an error if they are too many or time is up."""
        self._rows -= rows
        if self._rows < 0:
            raise OverBudget
        if rows > self._capacity:
            raise OutOfMemory(f"{rows:,} rows do not fit in memory; --engine auto can spill them to disk")
        check_time()
