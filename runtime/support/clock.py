"""The time as a run's queries see it: the one moment that NOW() is, and how long each query may take."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from ...compiler.support.deadline import check_time, deadline

_Item = TypeVar("_Item")

_SHORTEST_LIMIT = 1.0  # `--timeout 0` forbids a search, and not every query

_run: ContextVar[tuple[float, float | None] | None] = ContextVar("run", default=None)


@contextmanager
def timed_run(timeout: float | None) -> Iterator[None]:
    start = outer[0] if (outer := _run.get()) else time.time()
    token = _run.set((start, timeout if timeout is None else max(timeout, _SHORTEST_LIMIT)))
    try:
        yield
    finally:
        _run.reset(token)


@contextmanager
def timed_query() -> Iterator[None]:
    """A function that a query calls shares its deadline."""
    run = _run.get()
    token = deadline.set(deadline.get() or (time.monotonic() + run[1] if run and run[1] else None))
    try:
        yield
    finally:
        deadline.reset(token)


def on_time(items: Iterable[_Item]) -> Iterable[_Item]:
    """The items, for as long as the query may go on."""

    def watched() -> Iterator[_Item]:
        for item in items:
            check_time()
            yield item

    return items if deadline.get() is None else watched()


def now() -> str:
    """The start of the run, as the text of an xsd:dateTime."""
    moment = run[0] if (run := _run.get()) else time.time()
    return f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(moment))}.{int(moment % 1 * 1000):03}Z"
