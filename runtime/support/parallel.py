"""Runs jobs on a few threads, each as soon as those that it needs are done."""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from graphlib import TopologicalSorter
from itertools import count
from queue import SimpleQueue
from threading import Event

from ...compiler.support.records import record
from .interrupts import interruptible


@record
class Job:
    """A piece of work for `in_threads`, with the jobs that must be done before it."""

    run: Callable[[], object]
    needs: Collection[int] = ()  # the places of earlier jobs in the same list


def in_threads(jobs: Sequence[Job], threads: int, enter: Callable[[int], None], cancel: Callable[[int], None]) -> None:
    """Run the jobs. Each thread first calls `enter` with its number, and an interrupt calls `cancel` with each.

    If jobs fail, the error is that of the first, as it would be on one thread.
    """
    order = TopologicalSorter({place: job.needs for place, job in enumerate(jobs)})
    order.prepare()
    failures: list[tuple[int, BaseException]] = []
    finished: SimpleQueue[int] = SimpleQueue()
    context, numbers, stopped = copy_context(), count(), Event()

    def attempt(place: int) -> None:
        try:
            if not stopped.is_set() and all(place < failed for failed, _ in failures):
                context.copy().run(jobs[place].run)
        except BaseException as error:
            failures.append((place, error))
        finished.put(place)

    def schedule() -> None:
        with ThreadPoolExecutor(threads, initializer=lambda: enter(next(numbers))) as pool:
            while order.is_active():
                for place in sorted(order.get_ready()):
                    pool.submit(attempt, place)
                order.done(finished.get())

    def stop() -> None:
        stopped.set()
        for number in range(threads):
            cancel(number)

    interruptible(schedule, stop)
    if failures:
        raise min(failures)[1]
