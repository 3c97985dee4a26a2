"""How much of the machine this process may use."""

import math
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")


def usable_cpus() -> int:
    """Under its affinity, and its container's quota. joblib knows too, but is slow to import."""
    count = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no limit is written as "max", or as -1
            quota, period = map(int, " ".join((_CGROUP / n).read_text() for n in names).split())
            count = min(count, math.ceil(quota / period)) if quota > 0 else count
    return count


def thread_count() -> int:
    """PyTorch's if that is in use. Otherwise $OMP_NUM_THREADS, or one for each usable CPU."""
    return torch.get_num_threads() if (torch := sys.modules.get("torch")) else _own_count()


@cache
def _own_count() -> int:
    given = os.environ.get("OMP_NUM_THREADS", "")
    return (given.isdecimal() and int(given)) or usable_cpus()


def use_threads(count: int) -> None:
    """For PyTorch's operations, if there will be any."""
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(count)


def keep_to_quota() -> None:
    """PyTorch starts a thread for each core that it sees, though a container may get far fewer."""
    if thread_count() > 1 and "OMP_NUM_THREADS" not in os.environ:
        use_threads(min(thread_count(), usable_cpus()))
