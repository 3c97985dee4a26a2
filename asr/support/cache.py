"""The folder of whatever can be made again. Any number of runs may use it at once."""

import math
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path

from asr.errors import AsrError, complain
from asr.support.checksums import SUFFIX, Content, checksummed, read_checked, record_of
from asr.support.files import cache_dir

# A run reads synthetic recordings by their paths, so only clearing removes those.
PRUNED = "features", "mouths", "texts", "graphs"
KINDS = *PRUNED, "synthetic"
_LIMIT_GB = 20.0
_ABANDONED = 86_400  # seconds, after which a half-written file's run must be dead


def read(kind: str, name: str, reader: Callable[[Path], Content]) -> Content | None:
    """An entry, now marked as used. None if it is absent or damaged, and has to be made."""
    path = cache_dir() / kind / name
    if (found := read_checked(path, reader)) is not None:
        with suppress(OSError):
            os.utime(path)
        return found
    return None if (own := writable(kind) / name) == path else read_checked(own, reader)


def writing(kind: str, name: str) -> AbstractContextManager[Path]:
    """Yield a scratch path for a file or folder, which then becomes the entry."""
    return checksummed(writable(kind) / name)


def writable(kind: str) -> Path:
    """Its folder, or if that is read-only a temporary one, which lasts as long as this process."""
    try:
        (folder := cache_dir() / kind).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder, prefix=".").close()
    except OSError:
        (folder := Path(_overflow(cache_dir()).name, kind)).mkdir(exist_ok=True)
    return folder


@cache
def _overflow(refused: Path) -> tempfile.TemporaryDirectory:
    complain(f"Cannot write to the cache {refused}, so nothing new is kept. See ASR_CACHE.")
    return tempfile.TemporaryDirectory(prefix="asr-cache-", ignore_cleanup_errors=True)


def limit() -> float:
    """In bytes."""
    with suppress(ValueError):
        if (gigabytes := float(os.environ.get("ASR_CACHE_GB") or _LIMIT_GB)) >= 0:
            return gigabytes * 1e9
    raise AsrError(f"ASR_CACHE_GB must be 0 or more, or inf, not {os.environ['ASR_CACHE_GB']!r}.")


def files_of(kind: str) -> list[tuple[float, int, Path]]:
    """When each was last used, its bytes, and its path."""
    found = []
    for folder, _, names in os.walk(cache_dir() / kind):
        for path in (Path(folder, name) for name in names if not name.endswith(SUFFIX)):
            with suppress(OSError):  # another run has just dropped it
                status = path.lstat()
                found.append((status.st_mtime, status.st_size, path))
    return found


def prune() -> None:
    """Drop the least recently used entries. A run that has one mapped keeps its contents."""
    if (room := limit()) == math.inf:
        return
    for used, size, path in sorted((f for kind in PRUNED for f in files_of(kind)), reverse=True):
        is_unfinished = path.name.startswith(".")
        room -= 0 if is_unfinished else size
        if time.time() - used > _ABANDONED if is_unfinished else room < 0:
            with suppress(OSError):
                path.unlink()
                record_of(path).unlink()


def clear() -> None:
    """Downloaded corpora, and anything else in the folder, stay."""
    for kind in KINDS:
        for path in (cache_dir() / kind).glob("[!.]*"):
            try:
                shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
            except FileNotFoundError:
                continue
            except OSError as error:
                raise AsrError(f"Cannot remove {path}: {error.strerror}.") from error
