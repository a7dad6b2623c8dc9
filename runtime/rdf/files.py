"""Opens files, pipes and standard input as sources."""

import io
import os
import shutil
import stat
import sys
import weakref
from functools import partial
from pathlib import Path
from typing import IO, Any

from ...compiler.support.errors import Location, ShaclcError
from ..options.reading import STANDARD_INPUT, Text
from .streams import Source, suffix_of, unreadable


def open_file(path: Path) -> Source:
    """A pipe is drained by this call: keep the source if it is needed again."""
    name = "<stdin>" if path == STANDARD_INPUT else str(path)
    try:
        if path == STANDARD_INPUT:
            if sys.stdin is None:
                raise ShaclcError("standard input is closed")
            return _drained(sys.stdin.buffer, name, "")
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            base = Path(os.path.normpath(path.absolute())).as_uri()
            return Source(name, base, suffix_of(path), status.st_size, lambda: path.open("rb"))
        with path.open("rb") as pipe:
            return _drained(pipe, name, suffix_of(path))
    except OSError as error:
        raise unreadable(error, Location(name)) from None
    except ValueError as error:
        raise ShaclcError(f"{name!r} is not a file name: {error}") from None


def from_bytes(data: bytes, address: str, suffix: str) -> Source:
    return Source(address, address, suffix, len(data), partial(io.BytesIO, data))


def open_text(text: Text) -> Source:
    if not isinstance(text.content, str | bytes):
        raise ShaclcError(f"Text takes a string or bytes, not {type(text.content).__name__}")
    data = text.content.encode(errors="surrogatepass") if isinstance(text.content, str) else text.content
    return Source(text.name, text.base or _working_folder(), "", len(data), partial(io.BytesIO, data), text.format)


def _working_folder() -> str:
    return Path.cwd().as_uri().removesuffix("/") + "/"


def _drained(pipe: IO[bytes], name: str, suffix: str) -> Source:
    spool = _Spool(pipe)
    return Source(name, _working_folder(), suffix, spool.size, lambda: io.BufferedReader(_Cursor(spool)))


class _Spool:
    """A copy of a pipe in a file without a name, so that nothing is left behind."""

    def __init__(self, pipe: IO[bytes]) -> None:
        from tempfile import SpooledTemporaryFile

        self.file = SpooledTemporaryFile(max_size=1 << 24)  # noqa: SIM115 - lives as long as this object
        weakref.finalize(self, self.file.close)
        shutil.copyfileobj(pipe, self.file, 1 << 20)
        self.size = self.file.tell()


class _Cursor(io.RawIOBase):
    """One reader's own position in a spool."""

    def __init__(self, spool: _Spool) -> None:
        self._spool = spool
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._spool.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._spool.file.seek(self._position)
        count = self._spool.file.readinto(buffer)
        self._position += count
        return count
