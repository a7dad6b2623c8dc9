"""Lets one command read a pipe several times. Drained again, it would pass for an empty file."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_Content = TypeVar("_Content")

_drained: ContextVar[dict[Hashable, Any] | None] = ContextVar("drained", default=None)


@contextmanager
def keeping_pipes() -> Iterator[None]:
    """Outside this, a named pipe gives its next content each time, as a long-running caller expects."""
    token = _drained.set(_drained.get() or {})
    try:
        yield
    finally:
        _drained.reset(token)


def drain_once(pipe: Hashable, drain: Callable[[], _Content]) -> _Content:
    """What `drain` gave when it was first called for this pipe."""
    if (drained := _drained.get()) is None:
        return drain()
    if pipe not in drained:
        drained[pipe] = drain()
    content: _Content = drained[pipe]
    return content
