"""The threads that share work which runs outside the interpreter."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import torch

Item = TypeVar("Item")
Result = TypeVar("Result")

_MIN_WORK_PER_THREAD = 50_000  # inner-loop steps; below this, waking a thread costs more


# OpenMP's threads do not survive a fork, and a child that waited for them would hang.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor()


def in_threads(function: Callable[[int, int], None], items: int, work: int) -> None:
    """Call `function(first, stride)` on as many threads as PyTorch uses, to cover `items`."""
    threads = max(1, min(torch.get_num_threads(), items, work // _MIN_WORK_PER_THREAD))
    others = [_pool(os.getpid()).submit(function, first, threads) for first in range(1, threads)]
    function(0, threads)
    for other in others:
        other.result()


def in_parallel(
    function: Callable[[Item], Result], items: Sequence[Item], device: torch.device | None = None
) -> Iterator[Result]:
    """Map in order, giving PyTorch's threads an item each instead of a part of each operation.

    Work on an accelerator stays in the caller's thread.
    """
    threads, has_gradients = torch.get_num_threads(), torch.is_grad_enabled()
    if min(threads, len(items)) <= 1 or (device and device.type != "cpu"):
        yield from map(function, items)
        return

    def start_thread() -> None:
        torch.set_num_threads(1)
        torch.set_grad_enabled(has_gradients)

    pool = ThreadPoolExecutor(threads, initializer=start_thread)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(threads)
