"""Where named corpora are kept, and how they get there."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from asr.data.corpora.download import Archive, download
from asr.data.readers.layouts import from_manifests, manifests
from asr.data.readers.manifest import write_manifest
from asr.data.utterance import Corpus
from asr.errors import AsrError
from asr.support.files import corpora_dir


def folder_of(name: str, root: str | Path | None) -> Path:
    # A config reads a folder named 2024 as a number.
    return Path(str(corpora_dir() / name if root is None else root)).expanduser().resolve()


def placed(name: str, root: str | Path | None = None) -> Corpus:
    """A corpus whose manifests the user has to put in place."""
    if not manifests(folder := folder_of(name, root)):
        raise AsrError(
            f"The corpus {name} is not in {folder}, and cannot be downloaded. Put train.csv, "
            "dev.csv and test.csv there (columns path and text, with paths relative to that "
            "folder), or name their folder with data.root=DIR, or its parent with ASR_CORPORA."
        )
    return replace(from_manifests(folder), name=name)


def downloaded(
    name: str,
    root: str | Path | None,
    archive: Archive,
    kept: tuple[str, ...],
    list_corpus: Callable[[Path], Corpus],
) -> Corpus:
    def prepare(unpacked: Path, folder: Path) -> None:
        for entry in list(unpacked.iterdir()):
            if entry.name in kept:
                entry.rename(folder / entry.name)
        corpus = list_corpus(folder)
        write_manifest(folder / "train.csv", corpus.train)
        write_manifest(folder / "test.csv", corpus.test)

    folder = folder_of(name, root)
    download(archive, folder, prepare)
    # A copy placed by hand has no manifests, and may be read-only.
    corpus = from_manifests(folder) if manifests(folder) else list_corpus(folder)
    return Corpus(name, corpus.train, corpus.dev, corpus.test)
