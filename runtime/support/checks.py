"""Checks the values that callers pass from Python. Each check returns the value, or raises an error that names it."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ...compiler.support.errors import ShaclcError
from ...compiler.support.records import record

_Name = TypeVar("_Name", bound=str)
_YES = ("1", "true", "yes", "on")  # as in a variable of the environment


def wrong_type(name: str, expected: str, value: object) -> ShaclcError:
    """Return the error for an argument of the wrong type."""
    return ShaclcError(f"{name} must be {expected}, not {type(value).__name__}")


def flag(name: str, value: object) -> bool:
    """Return the value's truth, and refuse a value whose truth would mislead, such as `"false"`."""
    says_yes = isinstance(value, int) or value in (True,) or (isinstance(value, str) and value.lower() in _YES)
    if value and not says_yes:
        raise wrong_type(name, "True or False", value)
    return bool(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, "a string", value)
    return value


def optional_text(name: str, value: object) -> str | None:
    """Check a string. Any empty value becomes None."""
    return text(name, value) if value else None


def printed(name: str, value: object) -> str:
    """Return the text of a string, or of what prints as one: a path, a number, a URL, or a term of pyoxigraph's."""
    has_own_text = isinstance(value, int | float) or type(value).__str__ is not object.__str__
    return str(value) if has_own_text and not isinstance(value, bytes) else text(name, value)


def path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(name, "a path", value)
    return Path(value)


def mapping(name: str, value: object) -> Mapping[Any, Any]:
    """Check a mapping. Any empty value becomes an empty one."""
    if value and not isinstance(value, Mapping):
        raise wrong_type(name, "a mapping", value)
    return value if isinstance(value, Mapping) else {}


def choice(name: str, value: object, choices: Iterable[_Name]) -> _Name:
    """Return the one of `choices` that equals the value."""
    for known in choices:
        if value == known:
            return known
    raise ShaclcError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def whole_number(name: str, value: int | None, least: int) -> int | None:
    """Check that a value is None, or a whole number from `least` up."""
    if value is not None and not (isinstance(value, int) and value >= least):
        raise ShaclcError(f"{name} must be a whole number from {least} up, not {value!r}")
    return value


def seconds(name: str, value: float | None) -> float | None:
    """Check that a value is None, or a number that is not negative."""
    if value is not None and not (isinstance(value, int | float) and value >= 0):
        raise ShaclcError(f"{name} must be a number of seconds, not {value!r}")
    return value


def percentage(name: str, value: float | None) -> float | None:
    """Check that a value is None, or a number from 0 to 100."""
    if value is not None and not (isinstance(value, int | float) and 0 <= value <= 100):
        raise ShaclcError(f"{name} must be a number from 0 to 100, not {value!r}")
    return value


def time_limit(name: str, value: float) -> float:
    """Check a number of seconds that may not be None, as the work that it bounds may have no end."""
    if seconds(name, value) is None:
        raise wrong_type(name, "a number of seconds", value)
    return value


@record
class OneOf:
    """Checks that a value is among some names. A function lists them, so that a registry is imported only if needed."""

    choices: Callable[[], Iterable[str]]
    if_empty: str | None = None  # the name that None and "" stand for

    def __call__(self, name: str, value: object) -> str:
        return choice(name, value or self.if_empty or value, self.choices())


@record
class AtLeast:
    """Checks that a value is None, or a whole number from `least` up."""

    least: int

    def __call__(self, name: str, value: int | None) -> int | None:
        return whole_number(name, value, self.least)
