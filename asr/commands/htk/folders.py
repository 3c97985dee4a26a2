"""Output folders, which never replace what is there."""

from collections.abc import Mapping
from pathlib import Path

from asr.errors import AsrError
from asr.support.files import atomic


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise AsrError(f"{folder} already exists. Name a new or empty folder with --output.")


def write_folder(folder: Path, texts: Mapping[str, str]) -> None:
    with atomic(folder.resolve()) as scratch:
        scratch.mkdir()
        for name, text in texts.items():
            (scratch / name).write_text(text, encoding="utf-8", newline="")
