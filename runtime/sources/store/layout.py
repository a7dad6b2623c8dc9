"""Defines the files of a store, and reads and checks its manifest. Nothing here needs a database."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from ....compiler.rdf.terms import Term, Triple
from ....compiler.support.errors import Location, ShaclcError
from ....compiler.support.records import record

FORMAT = "magicshapes-store"
VERSION = 2
MANIFEST = "manifest.json"
LOCK = ".shaclc-lock"
LAYER_FILE = re.compile(r"layer-[0-9a-f]{16}")
PARTS_FOLDER = re.compile(r"parts-[0-9a-f]{16}")  # of version 1

Order: TypeAlias = Literal["spo", "pos"]  # of the terms in a line, and so of the lines
ORDERS: tuple[Order, ...] = ("spo", "pos")


class Pointer(NamedTuple):
    """Says where a block is in its file, and what its checksum must be."""

    offset: int
    size: int
    crc32: int


class BTree(NamedTuple):
    root: Pointer
    height: int  # 0 if the root is a leaf
    rows: int
    longest: int  # the bytes of the largest leaf, unpacked


@record
class Layer:
    """Describes a file that changes the layers below it.

    It adds only triples that they lack, and removes only those that they have.
    """

    file: str
    added: Mapping[Order, BTree]
    removed: Mapping[Order, BTree]

    @property
    def rows(self) -> int:
        return self.added["spo"].rows + self.removed["spo"].rows


@record
class Manifest:
    """Says what a store holds, and in which files."""

    graphs: tuple[Term, ...]  # each --graph that it was loaded with, sorted
    predicates: Mapping[Term, int]  # how many triples each has
    layers: Sequence[Layer]  # the oldest first

    def text(self) -> str:
        """Return the manifest as JSON, with its checksum."""
        layers = [{"file": layer.file, "added": layer.added, "removed": layer.removed} for layer in self.layers]
        graph = list(self.graphs) if len(self.graphs) > 1 else next(iter(self.graphs), None)
        content = {"format": FORMAT, "version": VERSION, "graph": graph}
        content |= {"predicates": dict(self.predicates), "layers": layers}
        return json.dumps({**content, "sha256": _digest(content)}) + "\n"

    @classmethod
    def of(cls, content: Mapping[str, Any]) -> "Manifest":
        def trees(entry: Mapping[str, Any]) -> dict[Order, BTree]:
            return {order: BTree(Pointer(*entry[order][0]), *entry[order][1:]) for order in ORDERS}

        layers = [Layer(entry["file"], trees(entry["added"]), trees(entry["removed"])) for entry in content["layers"]]
        if not layers or not all(LAYER_FILE.fullmatch(layer.file) for layer in layers):
            raise ValueError("a layer is outside the store")
        return cls(graph_names(content), dict(content["predicates"]), layers)


def graph_names(manifest: Mapping[str, Any]) -> tuple[Term, ...]:
    """Read a manifest's `graph`, which is null, one name, or a list of several."""
    graph = manifest["graph"]
    return (graph,) if isinstance(graph, str) else tuple(graph or ())


def line_of(triple: Triple, order: Order) -> bytes:
    """Return the triple as a line, with its terms in the order and tabs between them.

    Lines sort as their terms do, since a tab comes before any character that a term can hold.
    """
    return "\t".join(triple if order == "spo" else (*triple[1:], triple[0])).encode()


def triple_of(line: bytes, order: Order) -> Triple:
    first, second, third = line.decode().split("\t")
    return (first, second, third) if order == "spo" else (third, first, second)


def data_entries(folder: Path) -> list[Path]:
    """List the files and folders of triples that a writer of any version has left, in the manifest or not."""
    return [
        entry for entry in folder.iterdir() if LAYER_FILE.fullmatch(entry.name) or PARTS_FOLDER.fullmatch(entry.name)
    ]


def is_store(folder: Path) -> bool:
    """Return whether the folder is a store, even a damaged one or one whose first load did not finish."""
    return bool(manifest_content(folder) or data_entries(folder))


def checked_manifest(folder: Path) -> dict[str, Any]:
    """Return the content of the manifest, of any version. Raise an error if it is missing or damaged."""
    try:
        content = manifest_content(folder)
        if content is None and not data_entries(folder):
            raise ShaclcError("is a directory, and not a store that `shaclc load` wrote", Location(str(folder)))
    except OSError as error:
        raise ShaclcError(f"cannot read the store: {error.strerror}", Location(str(folder))) from None
    if content is None:
        raise damaged(folder, f"{MANIFEST} is missing or unreadable, as after a first load that did not finish")
    if content.pop("sha256", None) != _digest(content):
        raise damaged(folder, f"{MANIFEST} does not match its checksum")
    return content


def manifest_content(folder: Path) -> dict[str, Any] | None:
    """Return the folder's manifest, unchecked, or None if it has none of ours. A later version is an error."""
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, IsADirectoryError, ValueError, RecursionError):
        return None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        return None
    if isinstance(version := content.get("version"), int) and version > VERSION:
        cause = f"the store has format version {version}, newer than this shaclc reads ({VERSION}); upgrade shaclc"
        raise ShaclcError(cause, Location(str(folder)))
    return content


@contextmanager
def parsing_manifest(folder: Path) -> Iterator[None]:
    """Report a missing or mistyped entry of the manifest as damage to the store."""
    try:
        yield
    except (LookupError, TypeError, ValueError):
        raise damaged(folder, f"{MANIFEST} is malformed") from None


def _digest(content: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def damaged(folder: Path, cause: str) -> ShaclcError:
    return ShaclcError(f"the store is damaged: {cause}; write it again with `shaclc load`", Location(str(folder)))
