"""Reads a store of format version 1, which is sorted Parquet files."""

import glob
import re
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ....compiler.rdf.terms import Term, Triple
from ....compiler.support.records import record
from ...options import Resources
from .layout import ORDERS, PARTS_FOLDER, Order, damaged, graph_names

if TYPE_CHECKING:
    from ...engines.duckdb.database import DuckDBDatabase

_KEY_LENGTH = 256  # of the last term in a part's key
_PART_FILE = re.compile(rf"{PARTS_FOLDER.pattern}/[a-z]+-[0-9]+\.parquet")
_AFTER_ALL_TERMS = "\x7f"
# Costs, in triples read in bulk.
_QUERY_COST = 10_000
_ROW_COST = 0.25  # of a part that is searched
_PARTS_PER_QUERY = 4


@record
class _Part:
    """Describes one Parquet file of the store, which has the text columns s, p and o."""

    file: str  # relative to the store
    rows: int
    crc32: int
    first: tuple[str, ...]  # (subject,) or (predicate, object)
    last: tuple[str, ...]


class ParquetParts:
    """Reads a store of format version 1, by querying the parts whose range of keys can hold a triple."""

    def __init__(self, folder: Path, manifest: Mapping[str, Any]) -> None:
        self.graphs = graph_names(manifest)
        self.predicates: Mapping[Term, int] = dict(manifest["predicates"])
        self.cost = 0.0
        self._folder = folder.absolute()
        self._parts = {order: list(map(_part, manifest[order])) for order in ORDERS}
        self._copies: dict[_Part, Path] = {}

    def matching(self, order: Order, keys: Collection[tuple[Term, ...]]) -> Iterator[list[Triple]]:
        if not (parts := self._holding(order, keys)):
            return
        database, columns = self._database, order[: len(next(iter(keys)))]
        database.put("sought", columns, list(keys))
        for start in range(0, len(parts), _PARTS_PER_QUERY):
            some = parts[start : start + _PARTS_PER_QUERY]
            self.cost += _QUERY_COST + _ROW_COST * sum(part.rows for part in some)
            files = ", ".join(database.dialect.text(glob.escape(self._own_copy(part).as_posix())) for part in some)
            scan = self.table_function(f"[{files}]")
            yield database.fetch(f"SELECT s, p, o FROM {scan} SEMI JOIN sought USING ({', '.join(columns)})")

    def extract(self, predicates: Sequence[Term], stem: Path) -> list[Path]:
        parts = self._holding("pos", [(predicate,) for predicate in predicates])
        return [self._copy(part, Path(f"{stem}-{number}.parquet")) for number, part in enumerate(parts)]

    def table_function(self, files: str) -> str:
        return f"read_parquet({files}, hive_partitioning = false)"

    @cached_property
    def _database(self) -> "DuckDBDatabase":
        from ...engines.duckdb.database import DuckDBDatabase

        return DuckDBDatabase(Resources(threads=1))

    def _holding(self, order: Order, keys: Iterable[tuple[Term, ...]]) -> list[_Part]:
        """Return the parts that may have a triple that starts with one of the keys."""
        parts, places = self._parts[order], set[int]()
        for key in keys:
            low: tuple[str, ...]
            high: tuple[str, ...]
            if order == "spo":
                low = high = (key[0][:_KEY_LENGTH],)
            elif len(key) == 1:
                low, high = (key[0], ""), (key[0], _AFTER_ALL_TERMS)
            else:
                low = high = (key[0], key[1][:_KEY_LENGTH])
            start = bisect_left(parts, low, key=lambda part: part.last)
            places.update(range(start, bisect_right(parts, high, key=lambda part: part.first)))
        return [parts[place] for place in sorted(places)]

    def _own_copy(self, part: _Part) -> Path:
        if part not in self._copies:
            self._copies[part] = self._copy(part, self._database.folder / f"{len(self._copies)}.parquet")
        return self._copies[part]

    def _copy(self, part: _Part, path: Path) -> Path:
        """Test a part's checksum, and copy it to the path.

        Parquet readers do not notice a changed byte, and DuckDB cannot open every path that a store can have.
        """
        try:
            content = (self._folder / part.file).read_bytes()
        except OSError as error:
            raise damaged(self._folder, f"{part.file}: {error.strerror}") from None
        if zlib.crc32(content) != part.crc32:
            raise damaged(self._folder, f"{part.file} does not match its checksum")
        path.write_bytes(content)
        return path


def _part(entry: Mapping[str, Any]) -> _Part:
    if not _PART_FILE.fullmatch(entry["file"]):
        raise ValueError("a part is outside the store")
    return _Part(entry["file"], entry["rows"], entry["crc32"], tuple(entry["first"]), tuple(entry["last"]))
