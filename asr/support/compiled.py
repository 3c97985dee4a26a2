"""Numba's options, and arrays that grow within kernels."""

import os
from pathlib import Path
from typing import Any

import numba
import numpy as np

from asr.support.cache import writable

# Numba keeps kernels beside their source. Where it cannot, it tries only the user's home, which a
# service may lack, and then fails.
_config: Any = numba.config
if not (_config.CACHE_DIR or os.access(Path(__file__).parent, os.W_OK)):
    _config.CACHE_DIR = str(writable("kernels"))

_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}
# They are untyped, since a kernel takes any of NumPy's integers where its signature says `int`.
kernel: Any = numba.njit(**_OPTIONS)
vector_kernel: Any = numba.njit(**_OPTIONS, fastmath={"reassoc", "contract"})  # may reorder sums
# A call would count references to its arrays, which costs more than a small kernel's work.
inlined_kernel: Any = numba.njit(inline="always")


@kernel
def with_room(array: np.ndarray, used: int, room: int) -> np.ndarray:
    """The array, or a larger one that begins with its first `used` items."""
    if used + room <= len(array):
        return array
    larger = np.empty(2 * (used + room), array.dtype)
    larger[:used] = array[:used]
    return larger
