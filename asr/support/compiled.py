"""Numba's options."""

import numba

kernel = numba.njit(cache=True, nogil=True, error_model="numpy")
# A call would count references to its arrays, which costs more than a small kernel's work.
inlined_kernel = numba.njit(inline="always")
