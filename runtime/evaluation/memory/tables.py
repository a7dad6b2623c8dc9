"""Sets of rows with hash indexes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Container, Hashable, Mapping, Sequence, Set
from itertools import chain, compress, repeat
from operator import itemgetter
from typing import TypeAlias

from ..workspace import Row

Positions: TypeAlias = tuple[int, ...]
Index: TypeAlias = Mapping[Hashable, Sequence[Row]]

_SCANS_PER_INDEX = 4  # that cost as much as building one


def key_getter(places: Positions) -> Callable[[Row], Hashable]:
    """Gives a row's key in an index: the value itself for one place, and otherwise a tuple."""
    return itemgetter(*places) if places else itemgetter(slice(0))


def row_getter(places: Positions) -> Callable[[Row], Row]:
    """Gives the row made of these places of another."""
    if len(places) > 1:
        return itemgetter(*places)
    return itemgetter(slice(places[0], places[0] + 1) if places else slice(0))


class IndexedRows:
    """An index is built when it is first asked for, and kept up to date from then on."""

    __slots__ = ("_indexes", "_keys", "_scans", "rows")

    def __init__(self, rows: set[Row]) -> None:
        self.rows = rows
        self._indexes: dict[Positions, tuple[Callable[[Row], Hashable], dict[Hashable, list[Row]]]] = {}
        self._keys: dict[Positions, set[Hashable]] = {}
        self._scans = 0

    def index(self, places: Positions) -> Index:
        """The rows by their key. Read it with `get` and `in` only."""
        if places not in self._indexes:
            key = key_getter(places)
            index: dict[Hashable, list[Row]] = defaultdict(list)
            for row in self.rows:
                index[key(row)].append(row)
            self._indexes[places] = key, index
        return self._indexes[places][1]

    def keys(self, places: Positions) -> Container[Hashable]:
        """The keys that have rows. They take a third of the time to collect that an index does."""
        if places in self._indexes or self._scans >= _SCANS_PER_INDEX:
            return self.index(places)
        if places not in self._keys:
            self._keys[places] = set(map(key_getter(places), self.rows))
        return self._keys[places]

    def select(self, places: Positions, keys: Set[Hashable]) -> Collection[Row]:
        """The rows that have any of the keys: by a scan, until so many were made that an index would have paid."""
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
