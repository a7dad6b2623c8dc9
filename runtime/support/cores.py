"""How many cores this process may use."""

import math
import os
from pathlib import Path

# A container's limit on processor time, as a quota and its period, in cgroups of version 2 and of version 1.
_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


def usable_cores(cgroups: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores that the process may run on, or fewer if its quota would not keep them busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for names in _QUOTA_FILES:
        try:
            quota, period = (int(word) for name in names for word in (cgroups / name).read_text().split())
        except (OSError, ValueError):  # no such file, or the quota is "max"
            continue
        if quota > 0 and period > 0:
            return min(cores, math.ceil(quota / period))
    return cores
