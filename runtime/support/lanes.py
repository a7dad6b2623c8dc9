"""Does jobs on a few threads, each as soon as those that it needs are done."""

import heapq
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextvars import copy_context

from ...compiler.support.records import record
from .interrupts import interruptible


@record
class Job:
    run: Callable[[], object]
    needs: Collection[int] = ()  # the places of earlier jobs in the same list


def in_lanes(jobs: Sequence[Job], lanes: int, enter: Callable[[int], None], cancel: Callable[[int], None]) -> None:
    """Each lane is a thread that calls `enter` and then takes jobs. An interrupt calls `cancel` on each.

    If jobs fail, the error is that of the first, as it would be on one thread.
    """
    schedule = _Schedule(jobs)

    def work(lane: int) -> None:
        enter(lane)
        while (number := schedule.take()) is not None:
            try:
                jobs[number].run()
            except BaseException as error:
                schedule.finish(number, error)
            else:
                schedule.finish(number)

    threads = [threading.Thread(target=copy_context().run, args=(work, lane)) for lane in range(lanes)]

    def run() -> None:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()

    def stop() -> None:
        schedule.stop()
        for lane in range(lanes):
            cancel(lane)

    interruptible(run, stop)
    if schedule.failures:
        raise schedule.failures[min(schedule.failures)]


class _Schedule:
    """Hands out the earliest job that is ready."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.failures: dict[int, BaseException] = {}
        self._missing = [len(job.needs) for job in jobs]
        self._ready = [number for number, job in enumerate(jobs) if not job.needs]
        self._waiting_for: dict[int, list[int]] = defaultdict(list)
        for number, job in enumerate(jobs):
            for needed in job.needs:
                self._waiting_for[needed].append(number)
        self._running = 0
        self._end = len(jobs)  # no job from here on may start
        self._changed = threading.Condition()

    def take(self) -> int | None:
        """None once there is no more to do."""
        with self._changed:
            while not self._ready or self._ready[0] >= self._end:
                if not self._running:
                    return None
                self._changed.wait()
            self._running += 1
            return heapq.heappop(self._ready)

    def finish(self, number: int, error: BaseException | None = None) -> None:
        with self._changed:
            self._running -= 1
            if error:
                self.failures[number], self._end = error, min(self._end, number)
            for later in self._waiting_for[number]:
                self._missing[later] -= 1
                if not self._missing[later]:
                    heapq.heappush(self._ready, later)
            self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self._end = 0
