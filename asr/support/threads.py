"""The threads that share work which runs outside the interpreter."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from asr.support.cpus import thread_count, use_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

_MIN_WORK_PER_THREAD = 50_000  # inner-loop steps; below this, waking a thread costs more


# OpenMP's threads do not survive a fork, and a child that waited for them would hang.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: use_threads(1))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor()


def in_threads(function: Callable[[int, int], None], items: int, work: int) -> None:
    """Call `function(first, stride)` on as many threads as there are, to cover `items`."""
    threads = max(1, min(thread_count(), items, work // _MIN_WORK_PER_THREAD))
    others = [_pool(os.getpid()).submit(function, first, threads) for first in range(1, threads)]
    function(0, threads)
    for other in others:
        other.result()


def in_parallel(
    function: Callable[[Item], Result], items: Sequence[Item], device: object = None
) -> Iterator[Result]:
    """Map in order, giving the threads an item each instead of a part of each operation.

    Work on an accelerator stays in the caller's thread.
    """
    threads, torch = thread_count(), sys.modules.get("torch")
    if min(threads, len(items)) <= 1 or not str(device or "cpu").startswith("cpu"):
        yield from map(function, items)
        return
    has_gradients = torch and torch.is_grad_enabled()

    def start_thread() -> None:
        use_threads(1)
        if torch:
            torch.set_grad_enabled(has_gradients)

    pool = ThreadPoolExecutor(threads, initializer=start_thread)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)
        use_threads(threads)
