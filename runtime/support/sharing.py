"""Feeds one sequence to several functions that each loop over it, and holds only one item at a time."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from queue import Queue

_Item = TypeVar("_Item")
_END, _FAILURE = object(), object()


class _Abandoned(Exception):
    """Tells a consumer that the rest of the items will not come."""


def share(items: Iterator[_Item], consumers: Sequence[Callable[[Iterator[_Item]], None]]) -> None:
    """Give all the items to each consumer. They are all made, even if the consumers stop early.

    Several consumers have a thread each, but take turns, so an item need not be safe to share.
    """
    if len(consumers) == 1:
        _consume(consumers[0], items)
        return
    from concurrent.futures import ThreadPoolExecutor
    from queue import Queue

    feeds: list[Queue[Any]] = [Queue() for _ in consumers]
    errors: list[BaseException] = []
    with ThreadPoolExecutor(len(consumers)) as pool:
        last = _FAILURE
        try:
            for consumer, feed in zip(consumers, feeds, strict=True):
                pool.submit(_serve, consumer, feed, errors)
            for item in items:
                for feed in feeds:
                    feed.put(item)
                    feed.join()
                if errors:
                    raise errors[0]
            last = _END
        finally:
            for feed in feeds:
                feed.put(last)
    if errors:
        raise errors[0]


def _consume(consumer: Callable[[Iterator[_Item]], None], items: Iterator[_Item]) -> None:
    consumer(items)
    deque(items, maxlen=0)


def _serve(consumer: Callable[[Iterator[Any]], None], feed: "Queue[Any]", errors: list[BaseException]) -> None:
    items = _taken(feed)
    try:
        _consume(consumer, items)
    except BaseException as error:
        errors.append(error)
        deque(items, maxlen=0)  # or the producer would wait for ever


def _taken(feed: "Queue[Any]") -> Iterator[Any]:
    while (item := feed.get()) is not _END:
        if item is _FAILURE:
            raise _Abandoned
        yield item
        feed.task_done()
