"""Applies a change to a store as a new layer, merged with those below it that are not much larger.

Each layer is then many times the size of the next, so there are few of them, and a triple is rewritten seldom.
"""

import heapq
import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, groupby, repeat
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO

from ....compiler.rdf.terms import Triple
from ...options import Resources
from .blocks import TreeWriter
from .layout import ORDERS, Layer, Manifest, Order, data_entries, line_of
from .snapshot import Layers, Snapshot
from .source import Store
from .transaction import clear_unused, commit, writing

SIZE_RATIO = 8
SMALL_LAYER = 256  # rows; merging with such a layer costs less than a file of its own would


def current_layers(folder: Path, snapshot: Snapshot, resources: Resources) -> Layers:
    """Return the store's layers, first rewriting a store of version 1 with the same triples and labels.

    The caller must hold the lock.
    """
    if isinstance(snapshot, Layers):
        return snapshot
    from ...engines.duckdb.database import DuckDBDatabase
    from .writer import replace_content

    with writing(folder):
        for entry in data_entries(folder):
            with suppress(PermissionError):  # another user's, which we cannot delete either
                os.utime(entry)  # their time of grace starts now
    database = DuckDBDatabase(resources)
    try:
        graph = Store(snapshot, None, "").whole(database)
        return Layers(folder, replace_content(folder, database, graph, snapshot.graphs, resources.memory_limit))
    finally:
        database.close()


def apply_change(folder: Path, layers: Layers, added: Collection[Triple], removed: Collection[Triple]) -> Manifest:
    """Write a change to the store, and return the new manifest.

    The caller must hold the lock. The store must lack all that is added, and have all that is removed.
    """
    manifest = layers.manifest
    clear_unused(folder, manifest)
    if added or removed:
        manifest = commit(folder, partial(_write_layer, layers, added, removed))
        clear_unused(folder, manifest)
    return manifest


def _write_layer(
    old: Layers, added: Collection[Triple], removed: Collection[Triple], stream: BinaryIO, name: str
) -> Manifest:
    """Write the change, merged with the top layers that are not much larger, and return the new manifest."""
    kept, rows = list(old.manifest.layers), len(added) + len(removed)
    while kept and kept[-1].rows <= max(SIZE_RATIO * rows, SMALL_LAYER):
        rows += kept.pop().rows
    new_added, new_removed = {}, {}
    for order in ORDERS:
        trees = {1: TreeWriter(stream), -1: TreeWriter(stream)}
        runs = [
            *_runs(old, len(kept), order),
            zip(sorted(line_of(triple, order) for triple in added), repeat(1)),
            zip(sorted(line_of(triple, order) for triple in removed), repeat(-1)),
        ]
        for line, signed in groupby(heapq.merge(*runs), itemgetter(0)):
            if net := sum(map(itemgetter(1), signed)):  # the additions and removals of a line alternate
                trees[net].add(line + b"\n")
        new_added[order], new_removed[order] = trees[1].finish(), trees[-1].finish()
    counts = Counter(old.predicates)
    counts.update(map(itemgetter(1), added))
    counts.subtract(map(itemgetter(1), removed))
    return Manifest(old.graphs, +counts, [*kept, Layer(name, new_added, new_removed)])


def _runs(layers: Layers, first: int, order: Order) -> Iterator[Iterable[tuple[bytes, int]]]:
    """Yield two sorted runs for each layer from `first` on: its added lines with 1, and its removed ones with -1."""
    for file, layer in zip(layers.files[first:], layers.manifest.layers[first:], strict=True):
        for tree, sign in (layer.added[order], 1), (layer.removed[order], -1):
            yield zip(chain.from_iterable(file.starting_with(tree, b"")), repeat(sign))
