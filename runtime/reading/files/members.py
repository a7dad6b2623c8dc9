"""Finds the files that a folder, an archive or a pattern stands for."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import TypeAlias

from ....compiler.support.errors import Diagnostics, Location, ShaclcError
from ...options import is_folder
from ..syntaxes import SYNTAXES
from .opening import open_file
from .streams import InputFile, suffix_of, unreadable

ABSTRACT_SUFFIXES = frozenset({".shapes", ".simple"})
COMPACT_SUFFIXES = frozenset({".shaclc", ".shc"})
RULES_SUFFIXES = frozenset({".srl"})
RDF_SUFFIXES = frozenset({".owl", ".rdfs", ".shacl", *(suffix for syntax in SYNTAXES for suffix in syntax.suffixes)})
SHAPES_SUFFIXES = RDF_SUFFIXES | ABSTRACT_SUFFIXES | COMPACT_SUFFIXES | RULES_SUFFIXES
MAX_ARCHIVE_DEPTH = 4

_MEMBER_SUFFIXES = SHAPES_SUFFIXES | {".zip", ".tar", ".tgz", ".tbz2", ".txz", ".tzst"}
# Most files with these suffixes are not RDF, so a member must show that it is.
_SIGNS_OF_RDF = {
    ".xml": (b"www.w3.org/1999/02/22-rdf-syntax-ns",),
    ".json": (b'"@context"', b'"@graph"', b'"@id"'),
}

# A file, and its path if it has one of its own.
Member: TypeAlias = tuple[InputFile, Path | None]


@dataclass(slots=True)
class Members:
    """Lists the files that one path stands for, in order of name, and the names of those that were skipped."""

    name: str
    files: list[Member] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    is_collection: bool = True  # otherwise it is one file that the user named, which is read whatever its suffix

    def with_suffixes(self, suffixes: frozenset[str], diagnostics: Diagnostics) -> list[Member]:
        """Return the files that have one of the suffixes, and give one warning for all the others."""
        if not self.is_collection:
            return self.files
        chosen = [member for member in self.files if member[0].suffix in suffixes]
        skipped = sorted([*self.skipped, *(file.name for file, _ in self.files if file.suffix not in suffixes)])
        names = ", ".join(name[len(self.name) :].lstrip("/\\") or name for name in skipped[:3])
        names += f" and {len(skipped) - 3} more" if len(skipped) > 3 else ""
        if not chosen:
            raise ShaclcError("holds no RDF file" + (f", only {names}" if names else ""), Location(self.name))
        if skipped:
            diagnostics.warn(f"skipped as not RDF: {names}", Location(self.name))
        return chosen


def members_of(path: Path) -> Members:
    """List the files in a folder or an archive, at any depth. Any other path stands for itself."""
    if is_folder(path):
        members = Members(str(path))
        for inner in _files_under(path, set()):
            if _is_wanted(PurePath(inner.name), str(inner), members):
                _add(open_file(inner), inner, members, 0)
        return members
    file = open_file(path)
    members = Members(file.name)
    if not _add_archive(file, members, 0):
        members.files.append((file, path))
        members.is_collection = False
    return members


def matching_paths(path: Path) -> list[Path]:
    """Expand a pattern that names no file itself, as Windows shells leave that to the program."""
    pattern = str(path)
    if not any(wildcard in pattern for wildcard in "*?[") or os.path.lexists(path):
        return [path]
    import glob

    return [Path(name) for name in sorted(glob.glob(pattern, recursive=True))] or [path]  # noqa: PTH207


def stands_for(given: Path, file: Path) -> bool:
    """Return whether `file` is read when the file, folder or pattern `given` is an input. No pipe is drained."""

    def is_member(path: Path) -> bool:
        return suffix_of(path) in _MEMBER_SUFFIXES and is_the_file(path) and _may_be_rdf(open_file(path))

    def is_the_file(path: Path) -> bool:
        return path.is_file() and path.samefile(file)

    return any(
        any(map(is_member, _files_under(path, set()))) if is_folder(path) else is_the_file(path)
        for path in matching_paths(given)
    )


def _files_under(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Yield the files in a folder and its subfolders, by name. Links are followed, to each folder once."""
    try:
        if (real := folder.resolve()) in seen:
            return
        seen.add(real)
        for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
            if _is_hidden(entry.name):
                continue
            if entry.is_dir():
                yield from _files_under(entry, seen)
            elif entry.is_file() or not entry.exists():  # a broken link is an error, but a pipe would wait for ever
                yield entry
    except OSError as error:
        raise unreadable(error, Location(str(folder))) from None


def _is_hidden(name: str) -> bool:
    return (name.startswith(".") and name != "..") or name == "__MACOSX"


def _is_wanted(path: PurePath, name: str, members: Members) -> bool:
    """Return whether a member's name suggests RDF, shapes or an archive. If not, note it as skipped, unless hidden."""
    if any(map(_is_hidden, path.parts)):
        return False
    if suffix_of(path) in _MEMBER_SUFFIXES:
        return True
    members.skipped.append(name)
    return False


def _add(file: InputFile, path: Path | None, members: Members, depth: int) -> None:
    if _add_archive(file, members, depth):
        return
    if _may_be_rdf(file):
        members.files.append((file, path))
    else:
        members.skipped.append(file.name)


def _may_be_rdf(file: InputFile) -> bool:
    signs = _SIGNS_OF_RDF.get(file.suffix)
    return signs is None or any(sign in block for block in file.blocks() for sign in signs)


def _add_archive(file: InputFile, members: Members, depth: int) -> bool:
    """Add the members of the file and return True if it is an archive, or else return False."""
    with file.decompressed() as stream:
        start = stream.read(265)
    is_zip = start.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if not is_zip and not re.fullmatch(rb"ustar(?:\x0000|  \x00)", start[257:]):
        return False
    if depth >= MAX_ARCHIVE_DEPTH:
        raise ShaclcError(f"archives nest deeper than the limit of {MAX_ARCHIVE_DEPTH}", Location(file.name))
    from .archives import tar_members, zip_members

    unpack = zip_members if is_zip else tar_members
    found = unpack(file, lambda path: _is_wanted(path, f"{file.name}/{path}", members))
    for member in sorted(found, key=lambda member: member.name.split("/")):
        _add(member, None, members, depth + 1)
    return True
