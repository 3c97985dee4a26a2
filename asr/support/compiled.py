"""Numba's options, and arrays that grow within kernels."""

from typing import Any

import numba
import numpy as np

# They are untyped, since a kernel takes any of NumPy's integers where its signature says `int`.
kernel: Any = numba.njit(cache=True, nogil=True, error_model="numpy")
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
