"""The corpora that configs name."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from asr.data.download import Archive, download
from asr.data.layouts import manifests, read_source, read_splits
from asr.data.manifest import write_manifest
from asr.data.sphinx_lists import read_sphinx_lists
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError
from asr.files import corpora_dir

FSDD = Archive(
    url="https://github.com/Jakobovski/free-spoken-digit-dataset/archive/"
    "26eb9aaf76e81b692f806f9140c2d2777410d7a1.zip",
    checked=("recordings/*.wav",),
    sha256="f65efcef0c9dc1f8cf42fa468996ef0270b4be13c670eff6ec76e2d32d27f579",
)
_FSDD_NAME = re.compile(r"(?P<digit>\d)_(?P<speaker>\w+)_(?P<take>\d+)\.wav")
_FSDD_TEST_TAKES = 5
_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")

AN4 = Archive(
    url="https://github.com/cmusphinx/an4/archive/b567d132f43304e70a2b2eca6077f22255311812.zip",
    checked=(
        "wav/*/*/*.wav",
        "etc/an4.dic",
        "etc/an4.lm",
        "etc/an4_*.fileids",
        "etc/an4_*.transcription",
    ),
    sha256="a58c057dead716e55c54b5bab0615a31be867613dab11fcd057163a1994dfa0b",
)


def from_manifests(root: str | Path) -> Corpus:
    """Read a folder in any layout of `asr.data.layouts`, or one list as the training set."""
    path = _existing(root)
    splits = read_splits(path) if path.is_dir() else {"train": read_source(path)}
    train, dev, test = (splits.get(split, []) for split in ("train", "dev", "test"))
    return Corpus(path.name, train, dev, test)


def read_utterances(path: str | Path) -> list[Utterance]:
    """Read one manifest or other list, or everything in a folder of any layout."""
    return read_source(_existing(path))


def fsdd(root: str | Path | None = None) -> Corpus:
    """The Free Spoken Digit Dataset in its official split, downloaded if it is absent."""
    return _named("fsdd", root, FSDD, ("recordings",), _list_fsdd)


def an4(root: str | Path | None = None) -> Corpus:
    """Carnegie Mellon's AN4, downloaded if it is absent. Its `etc` has a lexicon and a model."""
    return _named("an4", root, AN4, ("wav", "etc", "LICENSE"), _list_an4)


def falabrasil(root: str | Path | None = None) -> Corpus:
    """Grupo FalaBrasil's read newspaper sentences, which the user has to put in place."""
    folder = _folder(corpora_dir() / "falabrasil" if root is None else root)
    if not manifests(folder):
        raise AsrError(
            f"The corpus falabrasil is not in {folder}, and cannot be downloaded. Put train.csv, "
            "dev.csv and test.csv there (columns path and text, with paths relative to that "
            "folder), or name their folder with data.root=DIR, or its parent with ASR_CORPORA."
        )
    return replace(from_manifests(folder), name="falabrasil")


def _named(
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

    folder = _folder(corpora_dir() / name if root is None else root)
    download(archive, folder, prepare)
    # A copy placed by hand has no manifests, and may be read-only.
    corpus = from_manifests(folder) if manifests(folder) else list_corpus(folder)
    return Corpus(name, corpus.train, corpus.dev, corpus.test)


def _folder(root: str | Path) -> Path:
    return Path(str(root)).expanduser().resolve()  # a config reads a folder named 2024 as a number


def _existing(root: str | Path) -> Path:
    path = Path(str(root)).expanduser()
    if not path.exists():
        raise AsrError(f"{path} does not exist. Name a manifest, or the folder of a corpus.")
    # A list that is a link names recordings beside the link.
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _list_an4(folder: Path) -> Corpus:
    if not (folder / "etc").is_dir() or not (folder / "wav").is_dir():
        raise AsrError(
            f"{folder} has other files, but not AN4's folders etc and wav. "
            "Copy them there, or name a new or empty folder to download them into."
        )
    train, test = (read_sphinx_lists(folder / f"etc/an4_{s}.fileids") for s in ("train", "test"))
    return Corpus("an4", train, [], test)


def _list_fsdd(folder: Path) -> Corpus:
    corpus = Corpus("fsdd", [], [], [])
    for path in sorted(folder.glob("recordings/*.wav")):
        if name := _FSDD_NAME.fullmatch(path.name):
            split = corpus.test if int(name["take"]) < _FSDD_TEST_TAKES else corpus.train
            word = _DIGITS[int(name["digit"])]
            split.append(
                Utterance(path, word, name["speaker"], listed_as=f"recordings/{path.name}")
            )
    if not corpus.train and not corpus.test:
        raise AsrError(
            f"{folder} has other files, but no recordings such as recordings/0_george_0.wav. "
            "Copy them there, or name a new or empty folder to download them into."
        )
    return corpus
