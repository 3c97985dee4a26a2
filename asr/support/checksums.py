"""Files and folders that can be made again, and so are used only if they are as they were written.

Each has its CRC-32 in a small file beside it, which leaves its own format as it is.
"""

import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from asr.errors import complain
from asr.support.files import atomic, write_text

Content = TypeVar("Content")

SUFFIX = ".crc32"
_CHUNK = 1 << 20  # bytes


def record_of(path: Path) -> Path:
    return path.with_name(path.name + SUFFIX)


@contextmanager
def checksummed(destination: Path) -> Iterator[Path]:
    """Like `atomic`, and what is written gets its checksum."""
    with atomic(destination) as scratch:
        yield scratch
        # The earlier one stays listed, since its content is in place until the move.
        sums = [*_recorded(destination)[-1:], _checksum(scratch)]
        write_text(record_of(destination), " ".join(sums))


def read_checked(path: Path, read: Callable[[Path], Content]) -> Content | None:
    """What `read` makes of it. None if it is absent, or damaged, which the user is told."""
    try:
        found = _checksum(path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        found = str(error)
    if not os.path.exists(record_of(path)):  # noqa: PTH110 (it never raises)
        _say_once(f"Files in {path.parent} have no checksums yet, so they are made again.")
        return None
    if found in _recorded(path):
        with suppress(Exception):  # another version's may lack any key, and readers' errors differ
            return read(path)
    if os.path.exists(path):  # noqa: PTH110 (another run may have just dropped it)
        _say_once(f"{path} is damaged, so it is made again.", found)
    return None


def _recorded(path: Path) -> list[str]:
    try:
        return record_of(path).read_text("ascii").split()
    except (OSError, ValueError):
        return []


def _checksum(path: Path) -> str:
    """A folder's covers its files' names too, but not the hidden files that file managers leave."""
    total = 0
    for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
        total = zlib.crc32(os.fsencode(file.relative_to(path).as_posix()), total)
        if not file.is_dir():
            with file.open("rb", buffering=0) as opened:
                while chunk := opened.read(_CHUNK):
                    total = zlib.crc32(chunk, total)
    return f"{total:08x}"


@cache
def _say_once(message: str, _damage: str = "") -> None:
    """A reader looks again once it has the lock."""
    complain(message)
