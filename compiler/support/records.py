"""Defines `record`, a decorator for plain immutable data that is quick to import."""

from collections.abc import Callable, Sequence
from dataclasses import MISSING, Field, dataclass, field, fields
from functools import cache
from operator import attrgetter
from types import CodeType, FunctionType
from typing import Any, TypeVar, dataclass_transform

_Record = TypeVar("_Record")

FROZEN = False  # the tests set it, and then Python refuses assignments too


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: type[_Record]) -> type[_Record]:
    """Make a class like `dataclass(frozen=True, slots=True)` does, except that only mypy refuses assignments.

    That decorator compiles six methods for each class, which takes a fifth of a small run. This one compiles
    none for most classes, and `__init__` for the rest.
    """
    cls.__doc__ = cls.__doc__ or cls.__name__  # or one is made from the signature
    is_plain = not FROZEN and _only_assigns(cls)
    made: Any = dataclass(init=not is_plain, slots=True, eq=False, repr=False, frozen=FROZEN)(cls)
    if is_plain:
        made.__init__ = _initializer(made)
    compared = [each.name for each in fields(made) if each.compare]
    key: Callable[[object], object] = attrgetter(*compared) if compared else type
    made.__eq__ = lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented
    made.__hash__ = lambda self: hash(key(self))
    made.__repr__, made.__reduce__ = _repr, _reducer([each.name for each in fields(made) if each.init])
    return made  # type: ignore[no-any-return]


def _only_assigns(cls: type) -> bool:
    """Tell whether making an instance takes no more than assigning each argument, or its default, to its field."""
    declared = (value for value in vars(cls).values() if isinstance(value, Field))
    is_special = any(not each.init or each.kw_only is True or each.default_factory is not MISSING for each in declared)
    return not is_special and not hasattr(cls, "__post_init__") and not hasattr(cls, "__dataclass_fields__")


def _initializer(cls: Any) -> Callable[..., None]:
    """Make `__init__` by renaming the variables of one that has as many arguments."""
    own = fields(cls)
    names, defaults = (
        tuple(each.name for each in own),
        tuple(each.default for each in own if each.default is not MISSING),
    )
    code = _assigning(len(own)).replace(co_varnames=("self", *names), co_names=names)
    made = FunctionType(code, {}, "__init__", defaults)
    made.__qualname__, made.__annotations__ = f"{cls.__qualname__}.__init__", {each.name: each.type for each in own}
    return made


@cache
def _assigning(count: int) -> CodeType:
    names, scope = [f"a{number}" for number in range(count)], dict[str, Any]()
    exec(f"def __init__(self, {', '.join(names)}): {''.join(f'self.{name} = {name}; ' for name in names)}pass", scope)
    code: CodeType = scope["__init__"].__code__
    return code


def _repr(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _reducer(names: Sequence[str]) -> Callable[[object], tuple[type, tuple[object, ...]]]:
    """Return a method that pickles a record as its arguments, which a process that does not freeze records can read."""
    if len(names) < 2:  # `attrgetter` would not give a tuple
        return lambda self: (type(self), (getattr(self, names[0]),) if names else ())
    arguments = attrgetter(*names)
    return lambda self: (type(self), arguments(self))
