"""Keeps bytes on disk between runs, in a folder that only the user can write to.

The name of an entry is a hash of its key and of our code, and its first bytes are a checksum of that name and the
content. So an entry that is damaged, misplaced or made by other code is a miss. No failure of the cache is an error.
"""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from typing import TypeAlias

from .. import IMPORTED_AT

OFF_VARIABLE = "SHACLC_NO_CACHE"
MOST_BYTES = 256 << 20
MOST_ENTRIES = 256

_ENTRY = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{16})?")  # with the suffix while it is being written
_CHECKSUM_BYTES = 32
# Our own package, and the libraries that decide what a file means.
_LIBRARIES = ("magicshapes", "lark", "pyoxigraph", "regex")
_SOURCE_SUFFIXES = (".py", ".lark")
_CLOCK_TICK_NS = 20_000_000  # by which the time of a file may lag

# The path, size and time of the last change of each of our source files.
_Stamps: TypeAlias = list[tuple[str, int, int]]


class DiskCache:
    """The user's cache. Any number of processes may use it at once, as each entry appears whole or not at all."""

    def __init__(self, folder: Path, code: bytes) -> None:
        self._folder, self._code = folder, code

    def get(self, key: bytes) -> bytes | None:
        """Return what was put under the key, or None."""
        path = self._path(key)
        try:
            with open(path, "rb", opener=_open_plain_file) as file:
                status = os.fstat(file.fileno())
                if not stat.S_ISREG(status.st_mode) or not _is_private(status) or status.st_size > MOST_BYTES:
                    return None
                checksum, content = file.read(_CHECKSUM_BYTES), file.read()
        except OSError:
            return None
        if checksum != _checksum(path, content):
            return None
        with suppress(OSError):
            os.utime(path)  # the entries that were used last are the last to go
        return content

    def put(self, key: bytes, content: bytes) -> None:
        """Keep the content under the key, and remove the oldest entries if the cache is then too large."""
        if len(content) > MOST_BYTES // 4 or _stamps() != _first_stamps():
            return
        path = self._path(key)
        draft = path.with_suffix(f".{os.urandom(8).hex()}")
        with suppress(OSError):
            try:
                with open(draft, "xb", opener=_open_plain_file) as file:
                    file.writelines((_checksum(path, content), content))
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            self._trim()

    def _path(self, key: bytes) -> Path:
        return self._folder / sha256(self._code + key).hexdigest()

    def _trim(self) -> None:
        found = []
        for path in self._folder.iterdir():
            if _ENTRY.fullmatch(path.name):
                with suppress(OSError):  # another process may be trimming too
                    status = path.lstat()
                    found.append((status.st_mtime_ns, status.st_size, path))
        total = 0
        for number, (_, size, path) in enumerate(sorted(found, reverse=True), 1):
            total += size
            if total > MOST_BYTES or number > MOST_ENTRIES:
                with suppress(OSError):
                    path.unlink()


def open_cache() -> DiskCache | None:
    """Return the user's cache, or None if it is turned off, cannot be written, or could be written by others."""
    if os.environ.get(OFF_VARIABLE, "") not in ("", "0"):
        return None
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "magicshapes")
        folder.mkdir(0o700, parents=True, exist_ok=True)
        if _is_private(folder.stat()) and os.access(folder, os.W_OK) and (code := _code()):
            return DiskCache(folder, code)
    except (OSError, RuntimeError):  # the second if the user has no home
        pass
    return None


def _is_private(status: os.stat_result) -> bool:
    if sys.platform == "win32":  # where the user's own folder is private by inheritance
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _open_plain_file(path: str, flags: int) -> int:
    """Open a file without following a link, or waiting for the writer of a pipe."""
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0), 0o600)


def _checksum(path: Path, content: bytes) -> bytes:
    checksum = sha256(path.name.encode())
    checksum.update(content)
    return checksum.digest()


@cache
def _code() -> bytes | None:
    """Hash our source files, and the versions of Python and of the libraries that read shapes.

    Return None if the files are not there, or may not be the ones that this process has imported.
    """
    stamps = _first_stamps()
    if not stamps or any(changed > IMPORTED_AT - _CLOCK_TICK_NS for _, _, changed in stamps):
        return None
    digest = sha256(repr((sys.version, *map(_installed, _LIBRARIES))).encode())
    for path, size, _ in stamps:
        descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        try:
            digest.update(b"%d %b" % (size, os.read(descriptor, size)))
        finally:
            os.close(descriptor)
    return digest.digest()


def _installed(library: str) -> object:
    """Return what tells the installed version of a library. Importing it, or `importlib.metadata`, takes too long."""
    if not (spec := find_spec(library)) or not spec.origin:
        return None
    origin = Path(spec.origin)
    names = os.listdir(origin.parent.parent)  # noqa: PTH208
    return sorted(name for name in names if name.startswith(f"{library}-")) or origin.stat().st_mtime_ns


@cache
def _first_stamps() -> _Stamps:
    return _stamps()


def _stamps() -> _Stamps:
    """List the source files of the packages that turn files into compiled shapes."""
    top = Path(__file__).parents[2]
    return [stamp for package in ("compiler", "grammars", "runtime") for stamp in _stamps_in(str(top / package))]


def _stamps_in(folder: str) -> Iterator[tuple[str, int, int]]:
    with os.scandir(folder) as entries:
        for entry in sorted(entries, key=lambda entry: entry.name):
            if entry.name.endswith(_SOURCE_SUFFIXES):
                status = entry.stat()
                yield entry.path, status.st_size, status.st_ctime_ns
            elif entry.name != "__pycache__" and entry.is_dir():
                yield from _stamps_in(entry.path)
