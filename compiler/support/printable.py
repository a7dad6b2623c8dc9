"""Keeps users' text from acting on a terminal or breaking out of a comment."""


def printable(text: str) -> str:
    """The text on one line, with control and formatting characters spelt out."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
