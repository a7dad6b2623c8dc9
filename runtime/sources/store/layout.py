"""The files of a store and its manifest. Nothing here needs a database."""

import hashlib
import json
import re
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

from ....compiler.rdf.terms import Term
from ....compiler.support.errors import Location, ShaclcError
from ....compiler.support.records import record

FORMAT = "magicshapes-store"
VERSION = 1
MANIFEST = "manifest.json"
PARTS_FOLDER = re.compile(r"parts-[0-9a-f]{16}")
KEY_LENGTH = 256  # of the last term in a key; a literal can be of any length

Key: TypeAlias = tuple[str, ...]  # (subject,) or (predicate, object)

_PART_FILE = re.compile(rf"{PARTS_FOLDER.pattern}/[a-z]+-[0-9]+\.parquet")
_AFTER_ALL_TERMS = "\x7f"


@record
class Part:
    """A Parquet file with the text columns s, p and o."""

    file: str  # relative to the store
    rows: int
    crc32: int
    first: Key
    last: Key


@record
class Manifest:
    graph: Term | None  # the --graph that it was loaded with
    predicates: Mapping[Term, int]  # how many triples each has
    spo: Sequence[Part]  # every triple, in order of subject, predicate and object
    pos: Sequence[Part]  # and again, in order of predicate, object and subject

    def with_subject(self, subject: Term) -> Sequence[Part]:
        return _between(self.spo, key(subject), key(subject))

    def with_object(self, predicate: Term, value: Term) -> Sequence[Part]:
        return _between(self.pos, key(predicate, value), key(predicate, value))

    def with_predicate(self, predicate: Term) -> Sequence[Part]:
        return _between(self.pos, (predicate, ""), (predicate, _AFTER_ALL_TERMS))

    def text(self) -> str:
        content = {"format": FORMAT, "version": VERSION, **asdict(self)}
        return json.dumps({**content, "sha256": _digest(content)}, indent=1) + "\n"


def key(*terms: Term) -> Key:
    return (*terms[:-1], terms[-1][:KEY_LENGTH])


def _between(parts: Sequence[Part], low: Key, high: Key) -> Sequence[Part]:
    return parts[bisect_left(parts, low, key=lambda p: p.last) : bisect_right(parts, high, key=lambda p: p.first)]


def parts_folders(folder: Path) -> list[Path]:
    return [entry for entry in folder.iterdir() if PARTS_FOLDER.fullmatch(entry.name)]


def read_manifest(folder: Path) -> Manifest:
    try:
        content = manifest_content(folder)
        if content is None and not parts_folders(folder):
            raise ShaclcError("is a directory, and not a store that `shaclc load` wrote", Location(str(folder)))
    except OSError as error:
        raise ShaclcError(f"cannot read the store: {error.strerror}", Location(str(folder))) from None
    if content is None:
        raise damaged(folder, f"{MANIFEST} is missing or unreadable, as after a first load that did not finish")
    if content.pop("sha256", None) != _digest(content):
        raise damaged(folder, f"{MANIFEST} does not match its checksum")
    try:
        return Manifest(content["graph"], dict(content["predicates"]), _parts(content["spo"]), _parts(content["pos"]))
    except (KeyError, TypeError, ValueError):
        raise damaged(folder, f"{MANIFEST} is malformed") from None


def manifest_content(folder: Path) -> dict[str, Any] | None:
    """The folder's manifest, unchecked, if it has one of ours. One of a later version is an error."""
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):
        return None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        return None
    if isinstance(version := content.get("version"), int) and version > VERSION:
        cause = f"the store has format version {version}, newer than this shaclc reads ({VERSION}); upgrade shaclc"
        raise ShaclcError(cause, Location(str(folder)))
    return content


def _parts(entries: Iterable[Mapping[str, Any]]) -> list[Part]:
    parts = [Part(e["file"], e["rows"], e["crc32"], tuple(e["first"]), tuple(e["last"])) for e in entries]
    if not all(_PART_FILE.fullmatch(part.file) for part in parts):
        raise ValueError("a part is outside the store")
    return parts


def _digest(content: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())


def checked_path(folder: Path, part: Part) -> Path:
    """Parquet readers do not notice a changed byte, so call this before reading a part."""
    path = folder / part.file
    try:
        intact = checksum(path) == part.crc32
    except OSError as error:
        raise damaged(folder, f"{part.file}: {error.strerror}") from None
    if not intact:
        raise damaged(folder, f"{part.file} does not match its checksum")
    return path.absolute()


def damaged(folder: Path, cause: str) -> ShaclcError:
    return ShaclcError(f"the store is damaged: {cause}; write it again with `shaclc load`", Location(str(folder)))
