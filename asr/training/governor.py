"""Giving up threads when other programs take their cores."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch
from lightning import Callback

_INTERVAL = 0.2  # seconds
_CROWDED = 0.25  # threads that wait for a core, on average


def queued_seconds() -> float:
    """How long this process's threads have been ready but without a core. Only Linux tells."""
    nanoseconds = 0
    for path in Path("/proc/self/task").glob("*/schedstat"):
        with suppress(OSError, ValueError, IndexError):  # the thread has ended
            nanoseconds += int(path.read_text().split()[1])
    return nanoseconds / 1e9


class ThreadGovernor(Callback):
    """Each operation waits for its slowest thread, so one without a core holds up all the others.

    What it gives up in one fit, the next tries again.
    """

    def on_train_start(self, *_: Any) -> None:
        self.threads, self.strikes = torch.get_num_threads(), 0
        self.time, self.queued = time.perf_counter(), queued_seconds()

    def on_train_batch_end(self, _: Any, module: Any, *__: Any) -> None:
        elapsed, threads = time.perf_counter() - self.time, torch.get_num_threads()
        # EM's threads have batches of their own, and never wait on each other.
        if elapsed < _INTERVAL or threads == 1 or not module.automatic_optimization:
            return
        waiting = ((queued := queued_seconds()) - self.queued) / elapsed
        self.time, self.queued = self.time + elapsed, queued
        self.strikes = self.strikes + 1 if waiting > _CROWDED else 0
        if self.strikes > 1:  # and not for some program's brief work
            torch.set_num_threads(max(1, threads - max(1, round(waiting))))
            self.strikes = 0

    def on_train_end(self, *_: Any) -> None:
        torch.set_num_threads(self.threads)
