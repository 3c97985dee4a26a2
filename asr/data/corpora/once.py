"""Making a corpus folder on first use, however many processes want it at the same moment."""

from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from asr.errors import AsrError
from asr.support import cache
from asr.support.files import atomic


def make_once(folder: Path, fill: Callable[[Path], None]) -> None:
    """Unless `folder` has content, let `fill` write a scratch folder that then takes its place."""
    try:
        if _has_content(folder):
            return
        folder = folder.resolve()
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_name(f".{folder.name}.lock")):
            if _has_content(folder):  # another process made it while this one waited
                return
            with atomic(folder) as scratch:
                scratch.mkdir()
                fill(scratch)
    except OSError as error:
        raise AsrError(f"Cannot write {folder}: {error.strerror or error}.") from error


def cached_once(kind: str, name: str, fill: Callable[[Path], None]) -> Path:
    """The same in the cache, where a folder that is damaged is made again."""
    if folder := cache.read(kind, name, Path):
        return folder
    with FileLock(cache.writable(kind) / f".{name}.lock"):
        if folder := cache.read(kind, name, Path):
            return folder
        with cache.writing(kind, name) as scratch:
            scratch.mkdir()
            fill(scratch)
    return cache.writable(kind) / name


def _has_content(folder: Path) -> bool:
    return folder.exists() and any(folder.iterdir())
