"""Caches what is worked out from some shapes on the object that it is worked out from, so that both are freed together.

A class caches its own attributes with `cached_property`. A function of another module uses `memoized`. Only a pure
function of small values, such as a term or a pattern, may have a cache for the whole process, and that is bounded.
"""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, Protocol, TypeVar, cast


class Memo(dict[Hashable, Any]):
    """The results of `memoized` functions for one owner. It is pickled empty, as they can be worked out again."""

    def __reduce__(self) -> tuple[type["Memo"], tuple[()]]:
        return Memo, ()


class _Owner(Protocol):
    @property
    def memo(self) -> Memo: ...


_Function = TypeVar("_Function", bound=Callable[..., object])

_Result = TypeVar("_Result")


def once(function: Callable[[], _Result]) -> Callable[[], _Result]:
    """Return a function that calls this one at first, and later gives the same. It is quicker to make than `cache`."""
    results: list[_Result] = []

    def kept() -> _Result:
        if not results:
            results.append(function())
        return results[0]

    return kept


def memoized(function: _Function) -> _Function:
    """Keep the function's results in the `memo` of its first argument. Any others must be positional and hashable.

    Threads that call it at the same time may each run the function, but they all get the same result.
    """

    @wraps(function)
    def cached(owner: _Owner, *arguments: Hashable) -> object:
        memo, key = owner.memo, (function, arguments)
        return memo[key] if key in memo else memo.setdefault(key, function(owner, *arguments))

    return cast(_Function, cached)
