"""Keeping a long training's memory to what it is using at the moment."""

import ctypes
import mmap
import platform
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any
from weakref import WeakSet

import torch

_mapped, _lock = WeakSet[torch.UntypedStorage](), Lock()


@cache
def _glibc() -> Any:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def reuse_memory() -> None:
    """Stop glibc from returning each large tensor's pages, only to fault them in again."""
    if glibc := _glibc():
        trim_threshold, mmap_threshold = -1, -3
        glibc.mallopt(trim_threshold, 256 << 20)
        glibc.mallopt(mmap_threshold, 32 << 20)


def mapped_bytes(path: Path) -> torch.Tensor:
    """All of a file's, to be read and never changed. They hold no file open."""
    storage: Any = torch.UntypedStorage.from_file(str(path), False, path.stat().st_size)
    with _lock:
        _mapped.add(storage)
    return torch.empty(0, dtype=torch.uint8).set_(storage)


def release_files() -> None:
    """Give back the pages of `mapped_bytes`. Each would otherwise stay once it had been read."""
    if glibc := _glibc():
        with _lock:
            for storage in _mapped:
                place = ctypes.c_void_p(storage.data_ptr()), ctypes.c_size_t(storage.nbytes())
                glibc.madvise(*place, mmap.MADV_DONTNEED)


def release_memory() -> None:
    """Also give back the gaps in the heap, which clips of many lengths leave."""
    release_files()
    if glibc := _glibc():
        glibc.malloc_trim(0)
