"""Turns a file into blocks of UTF-8, whatever its compression and encoding."""

import codecs
import io
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import PurePath
from typing import IO, Any, TypeAlias

from ....compiler.support.errors import Location, ShaclcError
from ....compiler.support.records import record

Opener: TypeAlias = Callable[[], IO[bytes]]

_COMPRESSION_SUFFIXES = frozenset({".gz", ".gzip", ".bz2", ".bzip2", ".zst", ".zstd", ".xz"})
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's, so it goes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_ENCODING = re.compile(rb"""<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][\w.-]*)["']""")
_PIECE = 1 << 16
_MIN_BYTES_TO_SEEK = 1 << 20
_USUAL_COMPRESSION = 10


@record
class InputFile:
    """Stands for a file, a member of an archive, a download or a copy of a pipe. It can be read many times."""

    name: str
    base: str  # what relative IRIs resolve against
    suffix: str
    size: int  # as stored, which may be compressed
    open: Opener
    format: str | None = None  # overrides --input-format and detection
    # If it is being parsed in advance: given the name of a syntax, waits for its batches, or gives None.
    parsed: Callable[[str], Iterator[Any] | None] | None = None

    @contextmanager
    def decompressed(self) -> Iterator[IO[bytes]]:
        at = Location(self.name)
        with _reading(at), self.open() as stored:
            yield _decompressed(stored, at)

    def blocks(self, size: int = 1 << 20, advance: Callable[[int], None] | None = None) -> Iterator[bytes]:
        """Yield whole lines, about `size` bytes at a time, and tell `advance` how many stored bytes are done.

        The caller must check the blocks with `check_utf8`.
        """
        at = Location(self.name)
        with _reading(at), self.open() as stored:
            stream = _transcoded(_decompressed(stored, at), at)
            while block := _whole_lines(stream, size):
                yield block
                if advance:
                    advance(stored.tell())

    def estimated_text(self) -> int:
        """Guess the size of the file after decompression."""
        with _reading(Location(self.name)), self.open() as stored:
            is_compressed = _decompressed(stored, Location(self.name)) is not stored
        return self.size * _USUAL_COMPRESSION if is_compressed else self.size

    def head(self, size: int) -> bytes:
        """Return the first lines of the file: at least `size` bytes, or all that there is."""
        return next(self.blocks(size), b"")

    def text(self) -> str:
        data = b"".join(self.blocks())
        check_utf8(data, self.name)
        return data.decode()

    def find(self, text: str) -> Location:
        """Return the line where `text` first occurs, for faults that a parser reports without a place."""
        line = 1
        for block in self.blocks():
            if (index := block.find(text.encode())) >= 0:
                return Location(self.name, line + count_lines(block[:index]))
            line += count_lines(block)
        return Location(self.name)


class SyntaxFault(ShaclcError):
    """The text is not in the syntax that it was read as. A reader may then try another, or correct the line."""

    def __init__(self, cause: str, at: Location) -> None:
        super().__init__(cause, at)
        self.cause, self.place = cause, at

    def __reduce__(self) -> tuple[type["SyntaxFault"], tuple[str, Location]]:
        return SyntaxFault, (self.cause, self.place)

    def on_line(self, line: int) -> "SyntaxFault":
        return SyntaxFault(self.cause, Location(self.place.file, line, self.place.column))


class Pieces(io.RawIOBase):
    """Makes a readable stream of pieces of bytes. It takes the next piece only when asked for more."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = filter(None, pieces)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(rest))
        buffer[:count], self._rest = rest[:count], rest[count:]
        return count


def _whole_lines(stream: IO[bytes], size: int) -> bytes:
    if size < _MIN_BYTES_TO_SEEK or not isinstance(getattr(stream, "raw", None), io.FileIO) or not stream.seekable():
        return stream.read(size) + stream.readline()
    stream.seek(size, io.SEEK_CUR)  # finding the end first spares a copy of the block
    size += len(stream.readline())
    stream.seek(-size, io.SEEK_CUR)
    return stream.read(size)


def suffix_of(path: PurePath) -> str:
    """Return the suffix that tells the syntax, in lower case: `.ttl` for `data.TTL.gz`."""
    suffix = path.suffix.lower()
    return PurePath(path.stem).suffix.lower() if suffix in _COMPRESSION_SUFFIXES else suffix


def count_lines(text: bytes) -> int:
    """Count the line breaks, each of which is LF, CR or both."""
    return text.count(b"\n") + (text.count(b"\r") - text.count(b"\r\n") if b"\r" in text else 0)


def with_line_feeds(text: bytes) -> bytes:
    """Turn each carriage return that ends a line by itself into a line feed. Every byte keeps its offset."""
    return re.sub(rb"\r(?!\n)", b"\n", text) if b"\r" in text else text


def check_utf8(data: bytes, name: str, first_line: int = 1) -> None:
    """Raise a `SyntaxFault` with the line and column of the first byte that is not valid UTF-8, if there is one."""
    if data.isascii():
        return
    try:
        data.decode()
    except UnicodeDecodeError as error:
        before = with_line_feeds(data[: error.start])
        at = Location(name, first_line + before.count(b"\n"), len(before.rpartition(b"\n")[2].decode()) + 1)
        message = f"byte 0x{data[error.start]:02X} is not valid UTF-8; if the file is in another encoding, convert it"
        raise SyntaxFault(message, at) from None


@contextmanager
def _reading(at: Location) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unreadable(error, at) from None


def unreadable(error: OSError, at: Location) -> ShaclcError:
    return ShaclcError(f"cannot be read: {error.strerror or error}", at)


def _decompressed(stored: IO[bytes], at: Location) -> IO[bytes]:
    """Return a stream of the decompressed bytes. The first bytes tell the compression, since a name can mislead."""
    magic = stored.read(10)
    stored.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        pieces = _inflate(stored, "gzip", partial(zlib.decompressobj, wbits=31), zlib.error, at)
    elif re.match(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", magic):
        import bz2

        pieces = _inflate(stored, "bzip2", bz2.BZ2Decompressor, OSError, at)
    elif re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", magic):
        import zstandard

        start = zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj
        pieces = _inflate(stored, "zstd", start, zstandard.ZstdError, at)
    elif magic.startswith(b"\xfd7zXZ\0"):
        import lzma

        pieces = _inflate(stored, "xz", lzma.LZMADecompressor, lzma.LZMAError, at)
    else:
        return stored
    return io.BufferedReader(Pieces(pieces), _PIECE)


def _inflate(
    stored: IO[bytes], method: str, start: Callable[[], Any], failure: type[Exception], at: Location
) -> Iterator[bytes]:
    """Decompress each member in turn: parallel compressors write many."""
    member = start()
    while data := stored.read(_PIECE):
        while data:
            if member.eof:
                if not (data := data.lstrip(b"\0")):  # padding
                    break
                member = start()
            try:
                yield member.decompress(data)
            except failure as error:
                raise ShaclcError(f"the {method} data is damaged: {error}", at) from None
            data = member.unused_data if member.eof else b""
    if not member.eof:
        raise ShaclcError(f"the {method} data ends early; the file is cut short", at)


def _transcoded(stream: IO[bytes], at: Location) -> IO[bytes]:
    """Return the stream as UTF-8 without a byte-order mark."""
    start = stream.read(256)
    encoding = _encoding(start, at)
    if encoding == "utf-8":
        start = start.removeprefix(codecs.BOM_UTF8)
        if stream.seekable():
            stream.seek(-len(start), io.SEEK_CUR)
            return stream
    pieces = chain([start], iter(partial(stream.read, _PIECE), b""))
    return io.BufferedReader(Pieces(pieces if encoding == "utf-8" else _to_utf8(pieces, encoding, at)), _PIECE)


def _encoding(start: bytes, at: Location) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Every syntax starts with an ASCII character, so zero bytes beside it give the width and the order.
    match [byte == 0 for byte in start[:4]]:
        case [False, True, True, True]:
            return "utf-32-le"
        case [True, True, True, False]:
            return "utf-32-be"
        case [False, True, *_]:
            return "utf-16-le"
        case [True, False, *_]:
            return "utf-16-be"
    if not (declared := _DECLARED_ENCODING.match(start)):
        return "utf-8"
    name = declared[1].decode()
    try:
        # An editor that converts a file from UTF-16 leaves its declaration as it was.
        return codecs.lookup(name).name if "<?xml".encode(name) == b"<?xml" else "utf-8"
    except (LookupError, UnicodeError):
        raise ShaclcError(f"the declared encoding {name} is unknown", Location(at.file, 1)) from None


def _to_utf8(pieces: Iterable[bytes], encoding: str, at: Location) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line, last = 1, b""  # the last byte, as a piece may end between CR and LF
    for piece in chain(pieces, [b""]):
        state = decoder.getstate()
        try:
            text = decoder.decode(piece, final=not piece)
        except UnicodeDecodeError as error:
            decoder.setstate(state)
            decoder.errors = "replace"
            line += count_lines(last + decoder.decode(piece).partition("\ufffd")[0].encode()) - count_lines(last)
            raise ShaclcError(f"not valid {encoding.upper()}: {error.reason}", Location(at.file, line)) from None
        encoded = text.encode()
        line, last = line + count_lines(last + encoded) - count_lines(last), encoded[-1:] or last
        yield encoded
