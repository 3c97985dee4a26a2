"""The one exception that users are meant to read, and how they are told of lesser troubles."""

import errno
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec

# Control characters, and those that reorder a line.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_collected: ContextVar[list[str] | None] = ContextVar("complaints", default=None)


class AsrError(ValueError):
    """Bad input. The message names the item and the cause, and is shown without a traceback."""


def printable(text: str) -> str:
    """With escapes in place of whatever a terminal would obey. Tabs and line ends stay."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def field(text: object) -> str:
    """The same for one cell of one line."""
    return printable(str(text)).replace("\t", r"\t").replace("\n", r"\n")


def complain(problem: AsrError | str) -> None:
    if (collected := _collected.get()) is not None:
        collected.append(str(problem))
    else:
        print(f"asr: {printable(str(problem))}", file=sys.stderr)


@contextmanager
def complaints() -> Iterator[list[str]]:
    """Collect them, in place of printing them."""
    token = _collected.set(collected := list[str]())
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def needs_full_install(what: str) -> Iterator[None]:
    """Around imports that the slim install cannot make."""
    try:
        yield
    except ModuleNotFoundError as error:
        if find_spec("torch"):
            raise
        missing = (error.name or "torch").partition(".")[0]
        if missing == "av":
            advice = 'In a clone, run: pip install "./runtime[media]"'
            raise AsrError(f"{what} needs PyAV. {advice}") from error
        raise AsrError(
            f"{what} needs PyTorch and the rest of the full install, and this one lacks {missing}. "
            "In a clone, run `pip install .` in a new environment. `asr export` there makes models "
            "that run here."
        ) from error


def listing(items: Sequence[str], most: int = 12) -> str:
    """The first few, so that a notice about thousands of words does not bury the others."""
    if len(items) <= most or os.environ.get("ASR_LIST_ALL") == "1":
        return ", ".join(items)
    return f"{', '.join(items[:most])} and {len(items) - most:,} more (ASR_LIST_ALL=1 shows all)"


def is_full_disk(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
