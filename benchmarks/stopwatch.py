"""Runs a command and writes its wall seconds, CPU seconds and peak bytes to a file: stopwatch.py FILE COMMAND...

This is a process of its own because Linux starts a child's peak memory at its parent's, and a parent that has read a
large report would hide every smaller peak.
"""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import psutil

_MEMORY_POLL_SECONDS = 0.25  # looking for children takes time from what is measured


def main(figures: str, *command: str) -> None:
    start, peak = time.perf_counter(), 0
    child = subprocess.Popen(command)
    process = psutil.Process(child.pid)
    with ThreadPoolExecutor(1) as waiter:
        end = waiter.submit(lambda: (os.wait4(child.pid, 0)[2], time.perf_counter()))
        while not wait([end], _MEMORY_POLL_SECONDS).done:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(True)]))
    usage, finish = end.result()  # with that of the children that it has waited for
    Path(figures).write_text(f"{finish - start} {usage.ru_utime + usage.ru_stime} {max(peak, usage.ru_maxrss * 1024)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
