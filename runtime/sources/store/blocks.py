"""Reads and writes sorted lines as a B-tree of compressed blocks, which is written once and never changed.

A leaf is a Zstandard frame of whole lines, so leaves put end to end are a compressed text that a database can read.
An inner block has a line for each child: the start of the child's first line, a NUL, and a pointer to it.
"""

import mmap
import zlib
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import zstandard

from .layout import BTree, Pointer, damaged

# A look-up checks and unpacks whole blocks, so their size bounds its cost, however large the graph is.
BLOCK_BYTES = 1 << 15
KEY_BYTES = 256  # a literal can be of any length
_CACHED_BLOCKS = 256
_AFTER_ALL_TEXT = b"\xff"


class Block(NamedTuple):
    key: bytes  # the start of its first line; empty if it is the root
    pointer: Pointer


class BlockFile:
    """Reads the B-trees of one layer's file.

    It stays readable after the file is deleted, which is what lets a store be compacted under its readers.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as stream:
            try:
                self._content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
            except ValueError:
                raise damaged(path.parent, f"{path.name} is empty") from None
        # Not methods, whose caches would keep the file open until the garbage collector runs.
        self.text = text = lru_cache(_CACHED_BLOCKS)(partial(_text, path, self._content, zstandard.ZstdDecompressor()))
        self._entries = lru_cache(_CACHED_BLOCKS)(lambda pointer: text(pointer).split(b"\n")[1:-1])

    def frame(self, pointer: Pointer) -> bytes:
        """Return a block as it is stored, still compressed, after testing its checksum."""
        return _frame(self._path, self._content, pointer)

    def starting_with(self, tree: BTree, prefix: bytes) -> Iterator[list[bytes]]:
        """Yield the lines that have the prefix, in order, a block at a time."""
        for leaf in self.leaves(tree, prefix):
            yield with_prefix(self.text(leaf.pointer), prefix)

    def leaves(self, tree: BTree, prefix: bytes) -> list[Block]:
        """Return the leaves that may have a line with the prefix."""
        low, high = prefix[:KEY_BYTES], prefix[:KEY_BYTES] + _AFTER_ALL_TEXT
        level = [Block(b"", tree.root)] if tree.rows else []
        for _ in range(tree.height):
            parents, level = level, []
            for parent in parents:
                entries = self._entries(parent.pointer)
                level += map(_child, entries[max(bisect_left(entries, low) - 1, 0) : bisect_left(entries, high)])
        return level


@lru_cache(_CACHED_BLOCKS)
def _child(entry: bytes) -> Block:
    key, _, pointer = entry.rpartition(b"\0")
    return Block(key, Pointer(*map(int, pointer.split())))


def with_prefix(text: bytes, prefix: bytes) -> list[bytes]:
    """Return the lines of a block that have the prefix. Searching the text is much quicker than splitting it."""
    start, lines = text.find(b"\n" + prefix) + 1, []
    while 0 < start < len(text) and text.startswith(prefix, start):
        end = text.index(b"\n", start)
        lines.append(text[start:end])
        start = end + 1
    return lines


def compressed(text: bytes) -> bytes:
    return zstandard.compress(text, level=1)


def _frame(path: Path, content: mmap.mmap, pointer: Pointer) -> bytes:
    frame = content[pointer.offset : pointer.offset + pointer.size]
    if zlib.crc32(frame) != pointer.crc32:
        raise damaged(path.parent, f"{path.name} does not match its checksum")
    return frame


def _text(path: Path, content: mmap.mmap, unpacker: zstandard.ZstdDecompressor, pointer: Pointer) -> bytes:
    """Return the unpacked text of a block, with a line break before every line."""
    return b"\n" + unpacker.decompress(_frame(path, content, pointer))


class TreeWriter:
    """Builds a B-tree from whole lines, which must come in order. Several may write to one stream at a time."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._compress = zstandard.ZstdCompressor(level=1).compress
        self._pending: list[bytes] = []
        self._pending_bytes = self._rows = self._longest = 0
        self._entries: list[bytes] = []

    def add(self, text: bytes) -> None:
        self._pending.append(text)
        self._pending_bytes += len(text)
        if self._pending_bytes >= BLOCK_BYTES:
            text, start = b"".join(self._pending), 0
            while end := text.find(b"\n", start + BLOCK_BYTES - 1) + 1:
                self._add_leaf(text[start:end])
                start = end
            self._pending, self._pending_bytes = [text[start:]], len(text) - start

    def finish(self) -> BTree:
        """Write the last leaf and the inner blocks, and return the tree."""
        if self._pending_bytes or not self._entries:
            self._add_leaf(b"".join(self._pending))
        entries, height = self._entries, 0
        while len(entries) > 1:
            fan_out = max(BLOCK_BYTES * len(entries) // sum(map(len, entries)), 2)
            groups = (entries[start : start + fan_out] for start in range(0, len(entries), fan_out))
            entries, height = (
                [self._write(_child(group[0]).key, b"".join(group)) for group in groups],
                height + 1,
            )
        return BTree(_child(entries[0]).pointer, height, self._rows, self._longest)

    def _add_leaf(self, text: bytes) -> None:
        self._rows += text.count(b"\n")
        self._longest = max(self._longest, len(text))
        self._entries.append(self._write(text[:KEY_BYTES].partition(b"\n")[0], text))

    def _write(self, key: bytes, text: bytes) -> bytes:
        """Write a block, and return the line that points to it from its parent."""
        frame, offset = self._compress(text), self._stream.tell()
        self._stream.write(frame)
        return b"%s\0%d %d %d\n" % (key, offset, len(frame), zlib.crc32(frame))
