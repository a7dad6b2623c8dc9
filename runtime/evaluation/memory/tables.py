"""Sets of rows with hash indexes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from operator import itemgetter
from typing import TypeAlias

from ..workspace import Row

Places: TypeAlias = tuple[int, ...]
Index: TypeAlias = Mapping[Hashable, Sequence[Row]]


def key_getter(places: Places) -> Callable[[Row], Hashable]:
    """Gives a row's key in an index: the value itself for one place, and otherwise a tuple."""
    return itemgetter(*places) if places else itemgetter(slice(0))


def row_getter(places: Places) -> Callable[[Row], Row]:
    """Gives the row made of these places of another."""
    if len(places) > 1:
        return itemgetter(*places)
    return itemgetter(slice(places[0], places[0] + 1) if places else slice(0))


class IndexedRows:
    """An index is built when it is first asked for, and kept up to date from then on."""

    __slots__ = ("_indexes", "rows")

    def __init__(self, rows: set[Row]) -> None:
        self.rows = rows
        self._indexes: dict[Places, tuple[Callable[[Row], Hashable], dict[Hashable, list[Row]]]] = {}

    def index(self, places: Places) -> Index:
        """The rows by their key. Read it with `get` and `in` only."""
        if places not in self._indexes:
            key = key_getter(places)
            index: dict[Hashable, list[Row]] = defaultdict(list)
            for row in self.rows:
                index[key(row)].append(row)
            self._indexes[places] = key, index
        return self._indexes[places][1]

    def add(self, new: Collection[Row]) -> None:
        """Add rows, none of which may be here yet."""
        self.rows.update(new)
        for key, index in self._indexes.values():
            for row in new:
                index[key(row)].append(row)
