"""Numba's options, and arrays that grow within kernels."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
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
_TRIED_RELEASES = {(0, 68)}  # a kernel that lacked a symbol would crash, and not raise


def _kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Before Numba loads a cached kernel it prepares to compile any, which takes a quarter second.

    The way around that is private, so any other release, and any failure, takes the usual way.
    """
    dispatcher: Any = numba.njit(function, **_OPTIONS, **options)
    cache = getattr(dispatcher, "_cache", None)
    if numba.version_info.short not in _TRIED_RELEASES or cache is None:
        return dispatcher
    usual = cache.load_overload

    def load(signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            if found := cache._load_overload(signature, context):
                return found
        return usual(signature, context)

    cache.load_overload = load
    return dispatcher


# They are untyped, since a kernel takes any of NumPy's integers where its signature says `int`.
kernel: Any = _kernel
vector_kernel: Any = partial(_kernel, fastmath={"reassoc", "contract"})  # may reorder sums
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
