"""Opens a path, a pipe, a text or an address as an `InputFile`, which can be read any number of times."""

import io
import os
import stat
import sys
import threading
import weakref
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeVar
from urllib.parse import quote, urldefrag, urlsplit

from ....compiler.support.errors import Location, ShaclcError
from ...options import STANDARD_INPUT, ReadOptions, Text, input_name
from ...support import checks
from .streams import InputFile, Opener, suffix_of, unreadable

SPOOL_IN_MEMORY = 16 << 20

_Content = TypeVar("_Content")

_drained: ContextVar[dict[Hashable, Any] | None] = ContextVar("drained", default=None)


MAX_DOWNLOAD = 256 << 20
TIMEOUT_SECONDS = 30
HOW_TO_ALLOW = "pass --allow-remote to fetch it, or --map IRI=FILE to read a local copy"


def open_file(path: Path) -> InputFile:
    """Open a file, a pipe or standard input.

    This drains a pipe, so outside `keeping_pipes`, keep the result if it is needed again.
    """
    name = input_name(path)
    try:
        if path == STANDARD_INPUT:
            if sys.stdin is None:
                raise ShaclcError("standard input is closed")
            return InputFile(name, _working_directory(), "", *drain_once(path, partial(Spool().copy, sys.stdin.buffer)))
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            absolute = path.absolute()
            base = Path(os.path.normpath(absolute)).as_uri()
            return InputFile(name, base, suffix_of(path), status.st_size, partial(_open_binary, absolute))
        return InputFile(name, _working_directory(), suffix_of(path), *drain_once(path, partial(_copy_of, path)))
    except OSError as error:
        if name.startswith(("http:/", "https:/")):  # a path keeps only one of the two slashes
            cause = "is a web address, not a file; download it first, or if it is a SPARQL endpoint, use --endpoint"
            raise ShaclcError(cause, Location(name.replace("/", "//", 1))) from None
        raise unreadable(error, Location(name)) from None
    except ValueError as error:
        raise ShaclcError(f"{name!r} is not a file name: {error}") from None


def open_text(text: Text) -> InputFile:
    """Open a string or bytes that the caller gave in place of a file."""
    data = text.content
    if not isinstance(data, str | bytes):
        raise checks.wrong_type("the content of a Text", "a string or bytes", data)
    if isinstance(data, str):
        if data.startswith("<?xml"):  # it is decoded already, whatever it declares
            data = f"\ufeff{data}"
        data = data.encode(errors="surrogatepass")  # the check for UTF-8 then says where the surrogate is
    base = checks.optional_text("the base of a Text", text.base) or _working_directory()
    syntax = checks.optional_text("the format of a Text", text.format)
    return InputFile(input_name(text), base, "", len(data), partial(io.BytesIO, data), syntax)


def retrieve(address: str, what: str, accept: str, referrer: str, options: ReadOptions, at: Location) -> InputFile:
    """Open the document at an address that an input refers to, if the user has mapped it or allows fetching.

    `referrer` is the base IRI of that input, and `what` names the document in errors.
    """
    if (kept := options.retrieved) is None:
        return _retrieve(address, what, accept, referrer, options, at)
    reference = address, what, accept, referrer
    if not kept.setdefault(reference, None):
        kept[reference] = in_memory(_retrieve(*reference, options, at))
    file: InputFile = kept[reference]
    return file


def in_memory(file: InputFile) -> InputFile:
    """Return a copy of the file as it is now."""
    try:
        with file.open() as stream:
            data = stream.read()
    except OSError as error:
        raise unreadable(error, Location(file.name)) from None
    return replace(file, size=len(data), open=partial(io.BytesIO, data))


def _retrieve(address: str, what: str, accept: str, referrer: str, options: ReadOptions, at: Location) -> InputFile:
    if path := options.mapped_file(address):
        return replace(open_file(path), base=address)
    if not options.allow_remote:
        raise ShaclcError(f"{what} <{address}> is not fetched by default; {HOW_TO_ALLOW}", at)
    from http.client import HTTPException
    from urllib.request import url2pathname

    try:
        parts = urlsplit(address)
        if parts.scheme in ("http", "https"):
            return _download(address, accept)
        if parts.scheme == "file" and not parts.netloc and referrer.startswith("file:"):
            return open_file(Path(url2pathname(parts.path)))
        cause = "only http and https addresses are fetched, and files that a local file names"
    except (OSError, ValueError, HTTPException) as error:
        cause = str(getattr(error, "reason", error))
    raise ShaclcError(f"cannot fetch {what} <{address}>: {cause}; --map IRI=FILE reads a local copy", at)


def _download(address: str, accept: str) -> InputFile:
    from urllib.request import Request, urlopen

    url = quote(urldefrag(address).url, safe="%/:?@!$&'()*+,;=[]")
    with urlopen(Request(url, headers={"Accept": accept, "User-Agent": "shaclc"}), timeout=TIMEOUT_SECONDS) as reply:
        data = reply.read(MAX_DOWNLOAD + 1)
        if len(data) > MAX_DOWNLOAD:
            raise ValueError(f"it is larger than the limit of {MAX_DOWNLOAD >> 20} MiB")
        if reply.length:  # what Content-Length promised and did not come
            raise ValueError("the connection closed early")
        suffix = suffix_of(PurePosixPath(urlsplit(reply.url).path))
        return InputFile(reply.url, reply.url, suffix, len(data), partial(io.BytesIO, data))


@contextmanager
def keeping_pipes() -> Iterator[None]:
    """Let one command read a pipe several times. Drained again, it would pass for an empty file.

    Outside this, a named pipe gives its next content each time, as a long-running caller expects.
    """
    token = _drained.set(_drained.get() or {})
    try:
        yield
    finally:
        _drained.reset(token)


def drain_once(pipe: Hashable, drain: Callable[[], _Content]) -> _Content:
    """Call `drain` and return its result. Inside `keeping_pipes`, later calls for the pipe get the same result."""
    if (drained := _drained.get()) is None:
        return drain()
    if pipe not in drained:
        drained[pipe] = drain()
    content: _Content = drained[pipe]
    return content


def _open_binary(path: Path) -> IO[bytes]:
    return path.open("rb")


def _copy_of(pipe: Path) -> tuple[int, Opener]:
    with pipe.open("rb") as stream:
        return Spool().copy(stream)


def _working_directory() -> str:
    return Path.cwd().as_uri().removesuffix("/") + "/"


class Spool:
    """Keeps copies of streams that can be read only once: in memory at first, then in a file without a name."""

    def __init__(self) -> None:
        self._memory_left = SPOOL_IN_MEMORY
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def copy(self, stream: IO[bytes]) -> tuple[int, Opener]:
        """Copy a stream, and return its size and a function that opens the copy."""
        data = stream.read(self._memory_left + 1)
        if len(data) <= self._memory_left:
            self._memory_left -= len(data)
            return len(data), partial(io.BytesIO, data)
        if self._file is None:
            from tempfile import TemporaryFile

            self._file = TemporaryFile()  # noqa: SIM115 - lives as long as this object
            weakref.finalize(self, self._file.close)
        start = self._file.seek(0, io.SEEK_END)
        while data:
            self._file.write(data)
            data = stream.read(1 << 20)
        self._file.flush()
        span = range(start, self._file.tell())
        return len(span), _Copy(self, span)

    def read(self, span: range) -> bytes:
        assert self._file
        if hasattr(os, "pread"):  # forked processes share the file's position, and this leaves it alone
            return os.pread(self._file.fileno(), len(span), span.start)
        with self._lock:
            self._file.seek(span.start)
            return self._file.read(len(span))


class _Copy:
    """Opens a part of a spool. It pickles as its bytes."""

    def __init__(self, spool: Spool, span: range) -> None:
        self._spool, self._span = spool, span

    def __call__(self) -> IO[bytes]:
        return io.BufferedReader(_Cursor(self._spool, self._span))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (io.BytesIO, self().read())


class _Cursor(io.RawIOBase):
    """Reads a part of a spool, at a position that no other reader shares."""

    def __init__(self, spool: Spool, span: range) -> None:
        self._spool, self._span = spool, span
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, len(self._span))[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._spool.read(self._span[self._position : self._position + len(buffer)])
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
