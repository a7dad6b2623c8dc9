"""Keeps users' text from acting on a terminal or breaking out of a comment."""

from collections.abc import Callable


def _python_escape(character: str) -> str:
    return ascii(character)[1:-1]


def printable(text: str, spell: Callable[[str], str] = _python_escape) -> str:
    """The text on one line, with control and formatting characters spelt out."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else spell(character) for character in text)
