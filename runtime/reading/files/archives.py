"""Lists the members of zip and tar archives. No member is ever written to disk under its own name."""

import io
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from lzma import LZMAError
from pathlib import PurePosixPath
from typing import IO, Any
from urllib.parse import quote

from ....compiler.support.errors import Location, ShaclcError
from .opening import Spool
from .streams import InputFile, Opener, suffix_of

_DAMAGED = (zipfile.BadZipFile, tarfile.TarError, zlib.error, LZMAError, EOFError, UnicodeDecodeError)


def zip_members(archive: InputFile, is_wanted: Callable[[PurePosixPath], bool]) -> Iterator[InputFile]:
    """Yield the wanted members of a zip archive. Each is decompressed when it is read."""
    opened = _Zip(archive)
    for number, entry in enumerate(opened.directory().infolist()):
        path = PurePosixPath(entry.filename.replace("\\", "/"))
        if not entry.is_dir() and is_wanted(path):
            yield _member(archive, path, entry.file_size, partial(opened.open, number))


def tar_members(archive: InputFile, is_wanted: Callable[[PurePosixPath], bool]) -> Iterator[InputFile]:
    """Yield copies of the wanted members of a tar archive, which can only be read from its start.

    Links are not followed.
    """
    spool = Spool()
    with archive.decompressed() as stream, _unpacking(archive.name):
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_CheckedHeader, bufsize=1 << 16) as entries:
            for entry in entries:
                path = PurePosixPath(entry.name)
                if entry.isfile() and is_wanted(path) and (content := entries.extractfile(entry)):
                    yield _member(archive, path, *spool.copy(content))
        while stream.read(1 << 20):  # a compression's checksum is at its end
            pass


def _member(archive: InputFile, path: PurePosixPath, size: int, opener: Opener) -> InputFile:
    inner = str(path).lstrip("/")
    base = f"{archive.base.removesuffix('/')}/{quote(os.fsencode(inner))}"
    return InputFile(f"{archive.name}/{inner}", base, suffix_of(path), size, opener)


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGED as error:
        raise ShaclcError(f"the archive is damaged or cut short: {error}", Location(name)) from None
    except RuntimeError as error:  # a password, or a compression that Python lacks
        cause = "it is encrypted" if "password" in str(error) else str(error)
        raise ShaclcError(f"the archive cannot be read: {cause}; unpack it first", Location(name)) from None


class _CheckedHeader(tarfile.TarInfo):
    """Raises an error for a missing or damaged header, which `tarfile` would take for the end of the archive."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":  # the blocks of zeros that end an archive
                raise
            raise EOFError(str(error)) from None


class _Zip:
    """Reads the directory of an archive once in each process, since forked processes share a file's position."""

    def __init__(self, archive: InputFile) -> None:
        self._archive = archive
        self._opened: tuple[int, zipfile.ZipFile, IO[bytes]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Zip, (self._archive,)

    def __del__(self) -> None:
        if self._opened:
            self._opened[2].close()

    def directory(self) -> zipfile.ZipFile:
        if self._opened is None or self._opened[0] != os.getpid():
            stream = self._archive.open()
            with _unpacking(self._archive.name):
                try:
                    self._opened = os.getpid(), zipfile.ZipFile(stream), stream
                except BaseException:
                    stream.close()
                    raise
        return self._opened[1]

    def open(self, number: int) -> IO[bytes]:
        directory, name = self.directory(), self._archive.name
        with _unpacking(name):
            return io.BufferedReader(_ZipMember(directory.open(directory.infolist()[number]), name), 1 << 16)


class _ZipMember(io.RawIOBase):
    """Turns the errors of a member's stream into ours."""

    def __init__(self, stream: IO[bytes], archive: str) -> None:
        self._stream, self._archive = stream, archive

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        with _unpacking(self._archive):
            return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        with _unpacking(self._archive):
            data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)
