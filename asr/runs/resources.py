"""Dividing one machine's GPUs and CPU threads among the jobs of a sweep."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asr.runs.locks import claimed
from asr.support.cpus import usable_cpus

_POLL_SECONDS = 0.2


def thread_limit() -> int | None:
    """The threads that the user allows each job, if they said."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return int(limit) if limit.isdecimal() else None


def concurrent_jobs(hydra: Any, total: float) -> int | None:
    """How many jobs run at once on this machine. None if a scheduler gives each its own share."""
    if hydra.launcher._target_.endswith("SlurmLauncher"):
        return None
    at_once = hydra.sweeper.get("n_jobs") or total  # a search launches its trials in batches
    if "n_jobs" in hydra.launcher:
        from joblib import effective_n_jobs

        at_once = min(at_once, effective_n_jobs(hydra.launcher.n_jobs))
    return int(min(at_once, usable_cpus()))


@dataclass(frozen=True)
class Share:
    locks: Path  # a folder that all the jobs see
    jobs: int | None  # running at once
    threads: int | None = None

    @contextmanager
    def taken(self, wants_gpu: bool) -> Iterator[None]:
        """Confine this process, which must not have used CUDA yet. It waits for a free GPU."""
        import torch

        jobs = self.jobs or 1
        gpus = torch.cuda.device_count() if wants_gpu and self.jobs else 0
        torch.set_num_threads(self.threads or max(1, usable_cpus() // min(jobs, gpus or jobs)))
        if not gpus:
            yield
            return
        with free_slot(self.locks, gpus) as slot:
            visible = os.environ.get("CUDA_VISIBLE_DEVICES")
            os.environ["CUDA_VISIBLE_DEVICES"] = visible.split(",")[slot] if visible else str(slot)
            yield


@contextmanager
def free_slot(folder: Path, slots: int) -> Iterator[int]:
    """Hold the first slot that is free. The system frees the slot of a process that dies."""
    while True:
        for slot in range(slots):
            with claimed(folder / f"{slot}.lock") as is_free:
                if is_free:
                    yield slot
                    return
        time.sleep(_POLL_SECONDS)
