"""Keeps Ctrl-C working while native code runs."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeAlias, TypeVar

from ...compiler.support.deadline import check_time

T = TypeVar("T")

_POLL_SECONDS = 0.1

# Threads are kept, as starting one for each statement would add a quarter to a small run.
_Inbox: TypeAlias = "SimpleQueue[tuple[Callable[[], Any], Future[Any]]]"
_idle: list[_Inbox] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def interruptible(
    work: Callable[[], T], cancel: Callable[[], object] | None = None, check: Callable[[], None] = lambda: None
) -> T:
    """Do the work in a thread, since Python handles signals only in the main one, between its own steps.

    On an interrupt, at a query's time limit or when `check` raises, work that can be cancelled is. Other work is left
    to end by itself.
    """
    check_time()
    outcome: Future[T] = Future()
    _free_inbox().put((work, outcome))
    try:
        while not wait([outcome], _POLL_SECONDS).done:
            check()
            check_time()
    except BaseException:
        while cancel and not outcome.done():
            cancel()
            wait([outcome], _POLL_SECONDS)
        raise
    return outcome.result()


def _free_inbox() -> _Inbox:
    with suppress(IndexError):
        return _idle.pop()
    inbox: _Inbox = SimpleQueue()
    threading.Thread(target=_serve, args=[inbox], daemon=True).start()
    return inbox


def _serve(inbox: _Inbox) -> None:
    while True:
        _do(*inbox.get(), inbox)  # in a call, so that the work's objects are not held while the thread waits


def _do(work: Callable[[], T], outcome: Future[T], inbox: _Inbox) -> None:
    try:
        finish = partial(outcome.set_result, work())
    except BaseException as error:
        finish = partial(outcome.set_exception, error)
    _idle.append(inbox)
    finish()
