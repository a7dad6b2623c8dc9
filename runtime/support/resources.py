"""Finds how many cores and how much address space (`ulimit -v`) this process may use.

DuckDB must be kept inside the latter, since native code that runs into the limit may abort.
"""

import math
import os
import sys
from pathlib import Path

from ...compiler.support.errors import ShaclcError

# A container's limit on processor time, as a quota and its period, in cgroups of version 2 and of version 1.
_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))

# Mostly reserved and never used: the libraries, and a stack and an allocator's arena for each thread.
_TO_START = 500 * 10**6
_FOR_EACH_THREAD = 250 * 10**6
_LEAST_FOR_DATA = 300 * 10**6


def usable_cores(cgroups: Path = Path("/sys/fs/cgroup")) -> int:
    """Count the cores that the process may run on, or fewer if its CPU quota would not keep them busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for names in _QUOTA_FILES:
        try:
            quota, period = (int(word) for name in names for word in (cgroups / name).read_text().split())
        except (OSError, ValueError):  # no such file, or the quota is "max"
            continue
        if quota > 0 and period > 0:
            return min(cores, math.ceil(quota / period))
    return cores


def address_limit() -> int | None:
    """Return the limit on the address space in bytes, or None if there is none."""
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit


def fit_to_address_space(threads: int | None, memory: int | None) -> tuple[int | None, int | None]:
    """Reduce the threads and the bytes of data to what fits the address space. None leaves the choice to DuckDB."""
    if (limit := address_limit()) is None:
        return threads, memory
    if limit < (least := _TO_START + _LEAST_FOR_DATA):
        raise ShaclcError(
            f"the address space is limited to {limit // 10**6} MB (ulimit -v), and DuckDB needs {least // 10**6} MB; "
            "raise the limit, or use --engine memory"
        )

    available = limit - _TO_START
    threads = min(threads or usable_cores(), 1 + available // 2 // _FOR_EACH_THREAD)
    available -= (threads - 1) * _FOR_EACH_THREAD
    return threads, min(memory or available, available)
