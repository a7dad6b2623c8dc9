"""Shows a progress bar on standard error, if that is a terminal and the work has taken a while."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..runtime.support.status import listening

_DELAY_SECONDS, _FRAME_SECONDS = 1.0, 0.2


@contextmanager
def progress(then: str) -> Iterator[Callable[[int, int | None], None] | None]:
    """Show the bar during a block, and yield the callback for the bytes read, or None if there is no terminal.

    `then` names the work that follows the reading, whose length is not known.
    """
    if not sys.stderr.isatty():
        yield None
        return
    bar = _Bar(then)
    thread = threading.Thread(target=bar.show, daemon=True)
    thread.start()
    try:
        with listening(bar.describe):
            yield bar.advance
    finally:
        bar.finished.set()
        thread.join()


class _Bar:
    def __init__(self, then: str) -> None:
        self.finished = threading.Event()
        self._then, self._work = then, ""
        self._read: tuple[int, int | None] = 0, None

    def advance(self, done: int, total: int | None) -> None:
        self._read = done, total

    def describe(self, work: str) -> None:
        self._work = work

    def show(self) -> None:
        if self.finished.wait(_DELAY_SECONDS):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        console = Console(stderr=True)
        with Progress(
            *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        ) as display:
            reading, working = (display.add_task(name, total=None, visible=False) for name in ("Reading", self._then))
            while not self.finished.is_set():
                done, total = self._read
                all_read = total is not None and done >= total
                display.update(reading, completed=done, total=total or None, visible=not all_read)
                display.update(working, description=self._work or self._then, visible=all_read, refresh=True)
                self.finished.wait(_FRAME_SECONDS)
