"""Does independent jobs on a few threads."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context

from .interrupts import interruptible


def in_lanes(
    jobs: Sequence[Callable[[], None]], lanes: int, enter: Callable[[int], None], cancel: Callable[[int], None]
) -> None:
    """Each lane is a thread that calls `enter` and then takes jobs in order. An interrupt calls `cancel` on each.

    If jobs fail, the error is that of the first, as it would be on one thread.
    """
    waiting = deque(enumerate(jobs))
    failures: dict[int, Exception] = {}
    contexts = [copy_context() for _ in range(lanes)]

    def work(lane: int) -> None:
        enter(lane)
        with suppress(IndexError):
            while not failures:
                number, job = waiting.popleft()
                try:
                    job()
                except Exception as error:
                    failures[number] = error

    def run() -> None:
        with ThreadPoolExecutor(lanes, "shaclc-lane") as pool:
            list(pool.map(lambda lane: contexts[lane].run(work, lane), range(lanes)))

    def stop() -> None:
        waiting.clear()
        for lane in range(lanes):
            cancel(lane)

    interruptible(run, stop)
    if failures:
        raise failures[min(failures)]
