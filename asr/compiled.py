"""Work that runs outside the interpreter: Numba's options, and the threads that share it."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numba
import torch

kernel = numba.njit(cache=True, nogil=True, error_model="numpy")
# A call would count references to its arrays, which costs more than a small kernel's work.
inlined_kernel = numba.njit(inline="always")

_MIN_WORK_PER_THREAD = 50_000  # inner-loop steps; below this, waking a thread costs more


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
