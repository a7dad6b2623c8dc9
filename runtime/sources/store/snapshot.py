"""Reads a store as it was when it was opened.

`Layers` reads format version 2, which is a base with layers of changes on top. `version_1` reads the older format.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Protocol, TypeAlias

from ....compiler.rdf.terms import Term, Triple
from ....compiler.support.errors import Location, ShaclcError
from .blocks import KEY_BYTES, BlockFile, compressed, with_prefix
from .layout import Manifest, Order, checked_manifest, damaged, line_of, parsing_manifest, triple_of

_BLOCK_COST = 120  # in triples read in bulk
_FRAMES_PER_FILE = 512  # a database reads a compressed file with one thread
_LINES_PER_FRAME = 512
_LEAST_BUFFER = 1 << 20


Key: TypeAlias = tuple[Term, ...]  # the first one or two terms of a triple, in some order


class Snapshot(Protocol):
    """Gives the triples that a store had at one moment, whatever its format version."""

    graphs: tuple[Term, ...]  # each --graph that it was loaded with, sorted
    predicates: Mapping[Term, int]  # how many triples each has

    @property
    def cost(self) -> float:
        """Return what the look-ups so far have cost, as the number of triples that could have been read in bulk."""

    def matching(self, order: Order, keys: Collection[Key]) -> Iterable[Sequence[Triple]]:
        """Yield the triples that start with one of the keys, in small batches. The keys are all of one length."""

    def extract(self, predicates: Sequence[Term], stem: Path) -> list[Path]:
        """Check and copy at least the predicates' triples to new files, whose paths start with the stem."""

    def table_function(self, files: str) -> str:
        """Return the SQL with which DuckDB reads a list of files from `extract`, as the columns s, p and o."""


def open_snapshot(folder: Path, graphs: tuple[Term, ...] = ()) -> Snapshot:
    """Open a store. If the user has chosen `graphs`, it must have been loaded with just those."""
    snapshot = _current(folder)
    if graphs and graphs != snapshot.graphs:
        options = " ".join(f"--graph {graph}" for graph in graphs)
        cause = f"a store keeps no graph names, so {options} must be given to `shaclc load`"
        cause += f"; this one holds {' and '.join(snapshot.graphs)}" if snapshot.graphs else ""
        raise ShaclcError(cause, Location(str(folder)))
    return snapshot


def _current(folder: Path) -> Snapshot:
    content = checked_manifest(folder)
    while content.get("version") != 1:
        with parsing_manifest(folder):
            manifest = Manifest.of(content)
        try:
            return Layers(folder, manifest)
        except OSError as error:  # a writer may have deleted a layer since the manifest was read
            if content == (content := checked_manifest(folder)):
                raise damaged(folder, f"{Path(error.filename or '').name}: {error.strerror}") from None
    from .version_1 import ParquetParts

    with parsing_manifest(folder):
        return ParquetParts(folder, content)


class Layers:
    """Reads a store of format version 2, applying the changes of its upper layers to the base."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.manifest, self.graphs, self.predicates = manifest, manifest.graphs, manifest.predicates
        self.files = [BlockFile(folder / layer.file) for layer in manifest.layers]
        self._upper = list(zip(self.files, manifest.layers, strict=True))[1:]

    @property
    def cost(self) -> float:
        return _BLOCK_COST * self.files[0].text.cache_info().misses  # the other layers are small

    def __contains__(self, triple: Triple) -> bool:
        line = line_of(triple, "spo")
        return any(line in lines for lines in self._starting_with("spo", line))

    def matching(self, order: Order, keys: Collection[Key]) -> Iterator[list[Triple]]:
        for key in sorted(keys):  # so that a block is unpacked once
            for lines in self._starting_with(order, _prefix(*key)):
                yield [triple_of(line, order) for line in lines]

    def extract(self, predicates: Sequence[Term], stem: Path) -> list[Path]:
        frames = chain.from_iterable(self._frames(_prefix(predicate)) for predicate in sorted(predicates))
        paths: list[Path] = []
        while some := list(islice(frames, _FRAMES_PER_FILE)):
            paths.append(Path(f"{stem}-{len(paths)}.tsv.zst"))
            paths[-1].write_bytes(b"".join(some))
        return paths

    def table_function(self, files: str) -> str:
        longest = max(_LEAST_BUFFER, *(layer.added["pos"].longest + 1 for layer in self.manifest.layers))
        return (
            f"read_csv({files}, columns = {{p: 'VARCHAR', o: 'VARCHAR', s: 'VARCHAR'}}, delim = '\t', quote = '', "
            "escape = '', header = false, auto_detect = false, compression = 'zstd', hive_partitioning = false, "
            f"max_line_size = {longest}, buffer_size = {2 * longest})"
        )

    def _starting_with(self, order: Order, prefix: bytes) -> Iterator[list[bytes]]:
        added, removed = self._changes(order, prefix)
        for lines in self.files[0].starting_with(self.manifest.layers[0].added[order], prefix):
            yield [line for line in lines if line not in removed] if removed else lines
        if added:
            yield list(added)

    def _changes(self, order: Order, prefix: bytes) -> tuple[set[bytes], set[bytes]]:
        """Return the lines with the prefix that the upper layers add to the base, and those that they remove."""
        added: set[bytes] = set()
        removed: set[bytes] = set()
        for file, layer in self._upper:
            for tree, grown, undone in (layer.added[order], added, removed), (layer.removed[order], removed, added):
                for line in chain.from_iterable(file.starting_with(tree, prefix)):
                    if line in undone:
                        undone.remove(line)
                    else:
                        grown.add(line)
        return added, removed

    def _frames(self, prefix: bytes) -> Iterator[bytes]:
        """Yield compressed blocks that hold just the lines with the prefix.

        A leaf that has no other lines, and has lost none, is copied without unpacking.
        """
        added, removed = self._changes("pos", prefix)
        lost = sorted(line[:KEY_BYTES] for line in removed)
        base = self.files[0]
        for leaf, following in pairwise(chain(base.leaves(self.manifest.layers[0].added["pos"], prefix), [None])):
            assert leaf
            inside = following and leaf.key.startswith(prefix) and following.key.startswith(prefix)
            place = bisect_left(lost, leaf.key)
            if inside and following and (place == len(lost) or lost[place] > following.key):
                yield base.frame(leaf.pointer)
            elif kept := [line for line in with_prefix(base.text(leaf.pointer), prefix) if line not in removed]:
                yield _frame_of(kept)
        ordered = iter(sorted(added))
        while lines := list(islice(ordered, _LINES_PER_FRAME)):
            yield _frame_of(lines)


def _prefix(*terms: Term) -> bytes:
    return "\t".join([*terms, ""]).encode()


def _frame_of(lines: Sequence[bytes]) -> bytes:
    return compressed(b"\n".join([*lines, b""]))
