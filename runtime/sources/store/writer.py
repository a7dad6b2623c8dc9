"""Writes a store. The parts go in a new folder, and only then does the manifest change to name them."""

import glob
import os
import secrets
import shutil
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ....compiler.rdf.terms import Term
from ....compiler.support.errors import Location, ShaclcError
from ...database.duckdb import Embedded
from ...database.protocol import Graph
from .layout import MANIFEST, Manifest, Part, checksum, key, manifest_content, parts_folders
from .sorting import sorted_ranges

# A look-up checks and reads whole parts, so their size bounds its cost, however large the graph is.
PART_ROWS = 1 << 16
_PARQUET = "FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, ROW_GROUP_SIZE 8192"
_KEY_COLUMNS = {"spo": "s", "pos": "p, o"}


def write_store(
    folder: Path, database: Embedded, read: Callable[[], Graph], graph_name: Term | None, memory_limit: int | None
) -> Manifest:
    """The data is read only once the folder is known to be fit for it. The database is left empty."""
    try:
        with _claimed(folder):
            parts = folder / f"parts-{secrets.token_hex(8)}"
            parts.mkdir()
            try:
                manifest = _write_parts(parts, database, read(), graph_name, memory_limit)
            except BaseException:
                shutil.rmtree(parts, ignore_errors=True)
                raise
            (parts / MANIFEST).replace(folder / MANIFEST)
            _sync(folder)
            for stale in set(parts_folders(folder)) - {parts}:
                shutil.rmtree(stale, ignore_errors=True)
            return manifest
    except OSError as error:
        raise ShaclcError(f"cannot write the store: {error.strerror or error}", Location(str(folder))) from error


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """Make the folder, or see that it is a store, and keep other loads out of it."""
    import fcntl

    if is_new := not folder.exists():
        folder.mkdir()
    elif not _is_replaceable(folder):
        raise ShaclcError("exists and is not a store, so it is not replaced", Location(str(folder)))
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ShaclcError("another load is writing this store", Location(str(folder))) from None
        yield
    finally:
        os.close(descriptor)
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # which only an empty one allows


def _is_replaceable(folder: Path) -> bool:
    return folder.is_dir() and bool(manifest_content(folder) or parts_folders(folder) or not any(folder.iterdir()))


def _write_parts(
    parts: Path, database: Embedded, graph: Graph, graph_name: Term | None, memory_limit: int | None
) -> Manifest:
    unsorted = parts.absolute() / "unsorted.parquet"
    database.fetch(f"COPY (FROM {graph.triples}) TO {database.dialect.text(str(unsorted))} (FORMAT parquet)")
    for (table,) in database.fetch("SELECT table_name FROM duckdb_tables()"):
        database.fetch(f"DROP TABLE {table}")  # sorting needs the memory
    database.fetch("SET preserve_insertion_order = true")
    triples = f"read_parquet({database.dialect.text(glob.escape(str(unsorted)))}, hive_partitioning = false)"
    written: dict[str, list[Part]] = {order: [] for order in _KEY_COLUMNS}
    counts: Counter[Term] = Counter()
    for order, done in written.items():
        for size in sorted_ranges(database, triples, order, memory_limit):
            for start in range(0, size, PART_ROWS):
                path = parts / f"{order}-{len(done):06}.parquet"
                done.append(_write_part(path, database, _KEY_COLUMNS[order], start, min(start + PART_ROWS, size)))
            if order == "pos":
                counts.update(dict(database.fetch("SELECT p, count(*) FROM sorted GROUP BY p ORDER BY p")))
    unsorted.unlink()
    manifest = Manifest(graph_name, dict(counts), written["spo"], written["pos"])
    (parts / MANIFEST).write_text(manifest.text(), encoding="utf-8")
    _sync(parts / MANIFEST)
    _sync(parts)
    return manifest


def _write_part(path: Path, database: Embedded, key_columns: str, start: int, end: int) -> Part:
    def key_at(row: int) -> tuple[str, ...]:
        return key(*database.fetch(f"SELECT {key_columns} FROM sorted WHERE rowid = {row}")[0])

    rows = f"SELECT s, p, o FROM sorted WHERE rowid >= {start} AND rowid < {end}"
    database.fetch(f"COPY ({rows}) TO {database.dialect.text(str(path.absolute()))} ({_PARQUET})")
    _sync(path)
    return Part(f"{path.parent.name}/{path.name}", end - start, checksum(path), key_at(start), key_at(end - 1))


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
