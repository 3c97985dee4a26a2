"""Keeping two processes out of one folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from asr.errors import AsrError


@contextmanager
def claimed(lock: Path) -> Iterator[bool]:
    """Hold it, and give True, unless another has it. The system frees that of one that dies."""
    held, is_free = FileLock(lock), True
    try:
        held.acquire(blocking=False)
    except Timeout:
        is_free = False
    except NotImplementedError:  # some clusters' file systems have no locks
        pass
    except OSError as error:
        raise AsrError(f"Cannot write {lock.parent}: {error.strerror or error}.") from error
    try:
        yield is_free
    finally:
        held.release()
