"""Defines `record`, a decorator for plain immutable data that is quick to import."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

_Record = TypeVar("_Record")

FROZEN = False  # the tests set it, and then Python refuses assignments too


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: type[_Record]) -> type[_Record]:
    """Make a class like `dataclass(frozen=True, slots=True)` does, except that only mypy refuses assignments.

    That decorator compiles six methods for each class, which takes a fifth of a small run. This one compiles one.
    """
    cls.__doc__ = cls.__doc__ or cls.__name__  # or one is made from the signature
    made: Any = dataclass(slots=True, eq=False, repr=False, frozen=FROZEN)(cls)
    compared = [each.name for each in fields(made) if each.compare]
    key: Callable[[object], object] = attrgetter(*compared) if compared else type
    made.__eq__ = lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented
    made.__hash__ = lambda self: hash(key(self))
    made.__repr__, made.__reduce__ = _repr, _reducer([each.name for each in fields(made) if each.init])
    return made  # type: ignore[no-any-return]


def _repr(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _reducer(names: Sequence[str]) -> Callable[[object], tuple[type, tuple[object, ...]]]:
    """Return a method that pickles a record as its arguments, which a process that does not freeze records can read."""
    if len(names) < 2:  # `attrgetter` would not give a tuple
        return lambda self: (type(self), (getattr(self, names[0]),) if names else ())
    arguments = attrgetter(*names)
    return lambda self: (type(self), arguments(self))
