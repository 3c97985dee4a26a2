"""Finding the recordings that lists name."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from asr.errors import AsrError
from asr.media import RECORDING_SUFFIXES

_MAX_CLIMB = 3  # from a recipe's data/local/train up to the recipe


def entries(folder: Path) -> list[Path]:
    """What a folder holds, in order and without hidden files."""
    try:
        names = sorted(path.name for path in folder.iterdir())
    except OSError as error:
        raise AsrError(f"Cannot read {folder}: {error.strerror or error}.") from error
    return [folder / name for name in names if not name.startswith(".") and name != "__MACOSX"]


def recordings_under(folder: Path) -> Iterator[Path]:
    return filter(is_recording, files_under(folder))


def files_under(folder: Path) -> Iterator[Path]:
    """At any depth. Links are followed, but no folder is visited twice."""
    pending, seen = [folder], set()
    while pending:
        if (real := (current := pending.pop()).resolve()) not in seen:
            seen.add(real)
            is_folder = {path: path.is_dir() for path in entries(current)}
            yield from (path for path in is_folder if not is_folder[path])
            pending += (path for path in reversed(is_folder) if is_folder[path])


def is_recording(path: Path) -> bool:
    return path.suffix.lower() in RECORDING_SUFFIXES


class Locator:
    """Finds recordings, also those listed on a system that spells file names differently."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def locate(self, listed: str) -> Path:
        for spelling in (listed, listed.replace("\\", "/")):
            path = Path(os.path.normpath(self._folder / spelling))
            if os.path.lexists(path):
                return path
        found = Path(path.anchor)
        for part in path.parts[1:]:
            matches = self._listing(found).get(_folded(part), [])
            found /= matches[0] if len(matches) == 1 else part
        return found

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            self._listings[folder] = defaultdict(list)
            with suppress(OSError, UnicodeError):
                for entry in folder.iterdir():
                    name = os.fsencode(entry.name).decode(errors="replace")  # whatever the locale
                    self._listings[folder][_folded(name)].append(entry.name)
        return self._listings[folder]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class Recordings:
    """Paths in a list are relative to wherever its tools were run: its folder, or one above."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        bases = [folder, *folder.parents[:_MAX_CLIMB], Path.cwd()]
        self._locators = {str(base): Locator(base) for base in bases}

    def at(self, *spellings: str) -> Path:
        """The first spelling that exists, in the nearest folder. Or a path to report as missing.

        Only the first spelling may differ in case or accents from the file's name.
        """
        missing = []
        for base, locator in self._locators.items():
            exact = (s for s in spellings if os.path.lexists(f"{base}/{s}"))
            if os.path.lexists(path := locator.locate(next(exact, spellings[0]))):
                return path
            missing.append(path)
        return missing[0]

    def called(self, stem: str) -> list[Path]:
        """The recordings of that name anywhere in the folder."""
        return self._by_stem.get(stem, [])

    @cached_property
    def _by_stem(self) -> dict[str, list[Path]]:
        found = defaultdict(list)
        for path in recordings_under(self._folder):
            found[path.stem].append(path)
        return found
