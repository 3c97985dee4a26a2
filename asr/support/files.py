"""Where files live, and how they are written without ever being seen half-done."""

import os
import re
import shutil
import sys
import tempfile
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from asr.errors import AsrError


def cache_dir() -> Path:
    """The folder for whatever can be made again: features and synthetic speech."""
    return Path(os.environ.get("ASR_CACHE") or user_cache_path("asr")).expanduser()


def corpora_dir() -> Path:
    """The folder of the named corpora. It may be read-only."""
    return Path(os.environ.get("ASR_CORPORA") or cache_dir() / "corpora").expanduser()


def import_from_here() -> None:
    """Let users' modules be found in the current folder, after everything that is installed."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


@contextmanager
def atomic(destination: Path) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, and move it to `destination` on success."""
    scratch = destination.with_name(f".{uuid.uuid4().hex[:12]}.{destination.name}")
    replaced = scratch.with_name(f"{scratch.name}.old")
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        if scratch.is_dir() and destination.is_dir():
            # A rename cannot replace a folder, so the old one steps aside first.
            destination.rename(replaced)
        scratch.replace(destination)
        shutil.rmtree(replaced, ignore_errors=True)
    except (OSError, AsrError) as error:
        # What is written in a scratch folder may be atomic too, and that name means nothing.
        is_inner = isinstance(error, AsrError) and str(error).startswith(f"Cannot write {scratch}")
        if not isinstance(cause := error.__cause__ if is_inner else error, OSError):
            raise
        raise AsrError(f"Cannot write {destination}: {cause.strerror or cause}.") from cause
    finally:
        if os.path.isdir(scratch):  # noqa: PTH112 (never raises, unlike Path.is_dir)
            shutil.rmtree(scratch, ignore_errors=True)
        elif os.path.lexists(scratch):
            scratch.unlink()


def output_names(paths: Sequence[Path]) -> list[str]:
    """Each file's own name, with its place in the list where several would clash."""
    uses = Counter(path.stem.casefold() for path in paths)
    return [
        path.stem if uses[path.stem.casefold()] == 1 else f"{path.stem}.row{row}"
        for row, path in enumerate(paths, 1)
    ]


def recording_ids(paths: Sequence[Path]) -> list[str]:
    """A name without spaces for each file: its own, after as many folders as tell it apart."""

    def forms(path: Path) -> Iterator[str]:
        for last in (path.stem, path.name):
            for depth in range(1, len(path.parts)):
                yield re.sub(r"\s", "_", "-".join([*path.parts[-depth:-1], last]))

    paths = [Path(os.path.normpath(path.absolute())) for path in paths]
    own = {path: [*forms(path)] for path in paths}
    uses = Counter(form for each in own.values() for form in {*each})
    rows = {path: f"{path.stem}.row{row}" for row, path in enumerate(own, 1)}
    return [next((form for form in own[path] if uses[form] == 1), rows[path]) for path in paths]


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, "utf-8", "surrogateescape", newline="")


def check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(bytes(4096))
    except OSError as error:
        raise AsrError(f"Cannot write {folder}: {error.strerror or error}.") from error


def stamp(path: Path) -> str:
    """A text that changes whenever the file does."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return f"{path} absent"
    return f"{path} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
