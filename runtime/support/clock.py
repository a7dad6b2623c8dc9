"""Keeps time for the SPARQL queries of a run: the one moment that NOW() gives, and each query's deadline."""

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
    """Fix NOW() for a block, and give each query in it `timeout` seconds. A nested run keeps the outer NOW()."""
    start = outer[0] if (outer := _run.get()) else time.time()
    token = _run.set((start, timeout if timeout is None else max(timeout, _SHORTEST_LIMIT)))
    try:
        yield
    finally:
        _run.reset(token)


@contextmanager
def timed_query() -> Iterator[None]:
    """Set the deadline for the query that a block evaluates. A function that the query calls shares it."""
    run = _run.get()
    token = deadline.set(deadline.get() or (time.monotonic() + run[1] if run and run[1] else None))
    try:
        yield
    finally:
        deadline.reset(token)


def on_time(items: Iterable[_Item]) -> Iterable[_Item]:
    """Pass the items on, and raise an error once the current query's deadline has passed."""

    def watched() -> Iterator[_Item]:
        for item in items:
            check_time()
            yield item

    return items if deadline.get() is None else watched()


def now() -> str:
    """Return the start of the run, as the lexical form of an xsd:dateTime."""
    moment = run[0] if (run := _run.get()) else time.time()
    return f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(moment))}.{int(moment % 1 * 1000):03}Z"
