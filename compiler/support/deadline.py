"""Holds the time by which the running query must end. The runtime sets it, and whatever may take long checks it."""

import time
from contextvars import ContextVar

deadline: ContextVar[float | None] = ContextVar("deadline", default=None)  # on the clock of time.monotonic


class TimeIsUp(Exception):
    """A query has run for as long as it may."""


def check_time() -> None:
    """Raise `TimeIsUp` if there is a deadline and it has passed."""
    if (end := deadline.get()) is not None and time.monotonic() > end:
        raise TimeIsUp
