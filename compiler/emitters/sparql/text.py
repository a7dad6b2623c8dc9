"""Pieces of a query's text."""

import re
from collections.abc import Iterable

from ...support.printable import printable

_WIDTH = 90


def bracketed(opening: str, parts: Iterable[str], closing: str) -> str:
    """On one line if that is short. No term holds a line break, so indenting changes none."""
    parts = list(parts)
    line = " ".join(parts)
    if "\n" not in line and len(line) <= _WIDTH:
        return f"{opening} {line} {closing}" if closing == "}" else f"{opening}{line}{closing}"
    return "\n".join((opening, *("  " + part.replace("\n", "\n  ") for part in parts), closing))


def group(*parts: str) -> str:
    return bracketed("{", parts, "}")


def joined(operator: str, conditions: Iterable[str]) -> str:
    """The conditions under `&&` or `||`. Every condition is true or false, never an error, and safe after `!`."""
    neutral = "true" if operator == "&&" else "false"
    first, *others = [condition for condition in conditions if condition != neutral] or [neutral]
    return bracketed("(", (first, *(f"{operator} {other}" for other in others)), ")") if others else first


def negated(condition: str) -> str:
    if condition in ("true", "false"):
        return "false" if condition == "true" else "true"
    if condition.startswith(("!", "NOT ")):
        return condition[1:] if condition.startswith("!") else condition.removeprefix("NOT ")
    return f"NOT {condition}" if condition.startswith("EXISTS") else f"!{condition}"


def filtered(condition: str) -> list[str]:
    """The FILTER for a condition, or none if it is plainly true."""
    if condition == "true":
        return []
    return [f"FILTER {condition}" if condition.startswith(("(", "EXISTS", "NOT ")) else f"FILTER ({condition})"]


def exists(pattern: str, condition: str = "true") -> str:
    return f"EXISTS {group(pattern, *filtered(condition))}"


def comment(text: str) -> str:
    return f"# {_without_escapes(printable(text))}"


def quoted(term: str) -> str:
    """A term whose text survives a parser that resolves code point escapes first, as SPARQL 1.1 has it."""
    return re.sub(r"\\\\[uU]?", lambda found: _without_escapes(found[0]), term)


def _without_escapes(text: str) -> str:
    return re.sub(r"(?<=\\)[uU]", lambda letter: f"\\U{ord(letter[0]):08X}", text)
