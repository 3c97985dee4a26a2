"""How much of the machine this process may use."""

import os
import sys
from functools import cache


def usable_cpus() -> int:
    """Under its affinity, and its container's quota."""
    from joblib import cpu_count

    return cpu_count()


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
