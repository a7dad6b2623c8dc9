"""Writes a whole store, as one layer."""

import glob
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import BinaryIO

from ....compiler.rdf.terms import Term, Triple
from ....compiler.support.errors import Location, ShaclcError
from ...engines.duckdb.database import DuckDBDatabase
from ...engines.sql.database import Graph
from .blocks import TreeWriter
from .layout import LOCK, MANIFEST, ORDERS, Layer, Manifest, Order, is_store
from .transaction import clear_unused, commit, locked, sync_folder, writing

_DEFAULT_MEMORY = 4 * 10**9
# What it takes to sort a triple and drop its repeats, with room to spare.
_BYTES_PER_TRIPLE = 600
_BYTES_PER_TEXT_BYTE = 8
_SAMPLES_PER_RANGE = 200
_BYTES_AT_ONCE = 1 << 18


def write_store(
    folder: Path,
    database: DuckDBDatabase,
    read: Callable[[], Graph],
    graph_names: tuple[Term, ...],
    memory_limit: int | None,
) -> Manifest:
    """Create or replace a store with the graph that `read` gives.

    That is called only once the folder is known to be fit for a store.
    """
    with _claimed(folder):
        manifest = replace_content(folder, database, read(), graph_names, memory_limit)
        clear_unused(folder, manifest, grace_seconds=0)
    return manifest


def replace_content(
    folder: Path, database: DuckDBDatabase, graph: Graph, graph_names: tuple[Term, ...], memory_limit: int | None
) -> Manifest:
    """Write the graph as the store's only layer, and leave the database empty. The caller must hold the lock."""
    text, unsorted = database.dialect.text, (database.folder / "unsorted.parquet").as_posix()
    database.fetch(f"COPY (FROM {graph.triples}) TO {text(unsorted)} (FORMAT parquet)")
    for (table,) in database.fetch("SELECT table_name FROM duckdb_tables()"):
        database.fetch(f"DROP TABLE {table}")  # sorting needs the memory
    database.fetch("SET preserve_insertion_order = true")
    triples = f"read_parquet({text(glob.escape(unsorted))}, hive_partitioning = false)"
    return commit(folder, partial(_write_base, database, triples, graph_names, memory_limit))


def _write_base(
    database: DuckDBDatabase,
    triples: str,
    graph_names: tuple[Term, ...],
    memory_limit: int | None,
    stream: BinaryIO,
    name: str,
) -> Manifest:
    added = {}
    counts: Counter[Term] = Counter()
    for order in ORDERS:
        tree = TreeWriter(stream)
        for text in _sorted_lines(database, triples, order, memory_limit):
            tree.add(text)
            if order == "pos":
                _count_first_terms(text, counts)
        added[order] = tree.finish()
    return Manifest(graph_names, counts, [Layer(name, added, dict.fromkeys(ORDERS, TreeWriter(stream).finish()))])


def _sorted_lines(database: DuckDBDatabase, triples: str, order: Order, memory_limit: int | None) -> Iterator[bytes]:
    """Yield the distinct triples in order, as lines with tabs between the terms, many whole lines at a time.

    They are sorted one range at a time, as a single large sort of texts does not stay within DuckDB's memory limit.
    """
    path = database.folder / "sorted.tsv"
    for within in _ranges(database, triples, order, memory_limit):
        database.export(f"SELECT DISTINCT {', '.join(order)} FROM {triples} WHERE {within} ORDER BY ALL", path)
        with path.open("rb") as stream:
            while text := stream.read(_BYTES_AT_ONCE):
                yield text + stream.readline()
        path.unlink()


def _ranges(database: DuckDBDatabase, triples: str, order: Order, memory_limit: int | None) -> Iterator[str]:
    """Yield SQL conditions that divide the triples into consecutive ranges, each of which fits in memory."""
    columns = ", ".join(order)
    [(count, text)] = database.fetch(f"SELECT count(*), sum(strlen(s) + strlen(p) + strlen(o)) FROM {triples}")
    needed = count * _BYTES_PER_TRIPLE + (text or 0) * _BYTES_PER_TEXT_BYTE
    cuts: Sequence[Triple] = []
    if (ranges := ceil(needed / (memory_limit or _DEFAULT_MEMORY))) > 1:
        sampling = f"USING SAMPLE reservoir({ranges * _SAMPLES_PER_RANGE} ROWS) REPEATABLE (1)"
        sample = sorted(database.fetch(f"SELECT {columns} FROM {triples} {sampling}"))
        cuts = sample[_SAMPLES_PER_RANGE::_SAMPLES_PER_RANGE]

    def bound(cut: Triple | None, first: str, whole: str) -> str:
        if cut is None:
            return "true"
        terms = [database.dialect.text(term) for term in cut]
        # The first test follows from the second, but can be made while the file is read.
        return f"{order[0]} {first} {terms[0]} AND ({columns}) {whole} ({', '.join(terms)})"

    for low, high in pairwise([None, *cuts, None]):
        yield f"{bound(low, '>=', '>=')} AND {bound(high, '<=', '<')}"


def _count_first_terms(text: bytes, counts: Counter[Term]) -> None:
    """Count the sorted lines by their first term. Usually that is the same in all lines of the text."""
    first = text[: text.index(b"\t") + 1]
    if text.startswith(first, text.rfind(b"\n", 0, -1) + 1):
        counts[first[:-1].decode()] += text.count(b"\n")
    else:
        counts.update(line[: line.index("\t")] for line in text.decode().split("\n")[:-1])


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """Lock the folder against other writers. Make it if it is missing, and refuse one that holds other files."""
    with writing(folder):
        if is_new := not folder.exists():
            folder.mkdir()
        elif not folder.is_dir() or not (is_store(folder) or _is_empty(folder)):
            raise ShaclcError("exists and is not a store, so it is not replaced", Location(str(folder)))
    with locked(folder, wait=False):
        try:
            # The folder's own name must outlast a power cut too. One that cannot be listed cannot be synced.
            with writing(folder), suppress(PermissionError):
                if not (folder / MANIFEST).exists():
                    sync_folder(folder.resolve().parent)
            yield
        finally:
            with suppress(OSError):
                if _is_empty(folder):  # the load failed
                    (folder / LOCK).unlink()
                    if is_new:
                        folder.rmdir()


def _is_empty(folder: Path) -> bool:
    return all(entry.name == LOCK for entry in folder.iterdir())
