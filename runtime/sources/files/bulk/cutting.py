"""Cuts Turtle and TriG into pieces."""

from collections.abc import Iterable, Iterator


def statement_pieces(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Cut where a statement seems to end. A piece that parses by itself proves its cut right."""
    rest = b""
    for block in blocks:
        rest += block
        if cut := _last_cut(rest, len(rest) - len(block)):
            yield rest[:cut]
            rest = rest[cut:]
        elif len(rest) > 8 * len(block):
            yield rest  # no guess at all, which is safe, rather than the whole file in memory
            rest = b""
    if rest:
        yield rest


def _last_cut(text: bytes, start: int) -> int:
    end = len(text)
    for _ in range(100):
        end = text.rfind(b".", start, end)
        if end < 0:
            break
        line_start, line_end = text.rfind(b"\n", 0, end) + 1, text.find(b"\n", end) + 1
        if not line_end or text[end + 1 : line_end].strip() or text[line_start:end].lstrip().startswith(b"#"):
            end = line_start
        elif text.count(b'"""', 0, end) % 2:
            end = text.rfind(b'"""', 0, end)
        else:
            return line_end
    return 0
