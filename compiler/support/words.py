"""Formats text for messages, and keeps users' text from acting on a terminal or breaking out of a comment."""

import re
from collections.abc import Callable

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
_HARMLESS_ASCII = bytes([*b"\t\n\r", *range(0x20, 0x7F)])


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, as in `1 target` and `3 targets`."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def _python_escape(character: str) -> str:
    return ascii(character)[1:-1]


def printable(text: str, spell: Callable[[str], str] = _python_escape) -> str:
    """Return the text on one line, with control and formatting characters spelt out."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else spell(character) for character in text)


def without_controls(text: str, spelling: str = "\\u{:04X}") -> str:
    """Spell out the control characters, except tabs and line ends. By default, a term stays the same term."""
    if text.isascii() and not text.encode().translate(None, _HARMLESS_ASCII):  # several times as fast as the search
        return text
    return _CONTROLS.sub(lambda found: spelling.format(ord(found[0])), text)
