"""How much of the machine this process may use."""

import os


def usable_cpus() -> int:
    """Under its affinity, and its container's quota."""
    from joblib import cpu_count

    return cpu_count()


def keep_to_quota() -> None:
    """PyTorch starts a thread for each core that it sees, though a container may get far fewer."""
    import torch

    if torch.get_num_threads() > 1 and "OMP_NUM_THREADS" not in os.environ:
        torch.set_num_threads(min(torch.get_num_threads(), usable_cpus()))
