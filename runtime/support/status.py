"""Lets long work say what it is doing, to whoever shows progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Send the listener all that is announced during a block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(work: str) -> None:
    """Tell the listener, if there is one, what work is under way. An empty text says that the work is over."""
    if listener := _listener.get():
        listener(work)
