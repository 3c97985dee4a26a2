"""The ways in which people keep a corpus, and how each is recognised."""

import contextlib
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from asr.data.readers import folders
from asr.data.readers.kaldi import read_kaldi_folder
from asr.data.readers.locating import entries, recordings_under
from asr.data.readers.sphinx import read_sphinx_lists
from asr.data.readers.tables import JSON_SUFFIXES, lists_recordings, read_table
from asr.data.readers.textgrids import TierChoice, TierNames
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError, complain
from asr.formats.htk.corpus import read_htk_script
from asr.media.raw import HEADERS
from asr.text.reading import read_text

SPLITS = {
    "train": ("train", "training"),
    "dev": ("dev", "valid", "validation", "val"),
    "test": ("test", "testing", "eval"),
}
LIST_SUFFIXES = (".csv", ".tsv", ".txt", ".scp", ".fileids", *JSON_SUFFIXES)
_LIBRISPEECH_PART = re.compile(r"(train|dev|test)-(clean|other)(-\d+)?")


class _Layout(NamedTuple):
    name: str  # empty if reading says it, or it needs no saying
    find: Callable[[Path], list[Path]]  # a folder's lists or subfolders, or the folder itself
    read: Callable[[Path], list[Utterance]]  # one of those


def from_manifests(root: str | Path, tiers: TierNames = None) -> Corpus:
    """Read a folder in any layout, or one list as the training set.

    Args:
        tiers: the names of those to read in TextGrids, in which * stands for anything.
    """
    path = _existing(root)
    splits = read_splits(path, tiers) if path.is_dir() else {"train": read_source(path)}
    train, dev, test = (splits.get(split, []) for split in ("train", "dev", "test"))
    return Corpus(path.name, train, dev, test)


def read_utterances(path: str | Path, tiers: TierNames = None) -> list[Utterance]:
    """Read one manifest or other list, or everything in a folder of any layout."""
    return read_source(_existing(path), tiers=tiers)


def _existing(root: str | Path) -> Path:
    path = Path(str(root)).expanduser()
    if not path.exists():
        raise AsrError(f"{path} does not exist. Name a manifest, or the folder of a corpus.")
    # A list that is a link names recordings beside the link.
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def read_splits(folder: Path, tiers: TierNames = None) -> dict[str, list[Utterance]]:
    """The utterances of each split that a folder has. With no splits, all are for training."""
    for layout in _layouts(tiers):
        if sources := layout.find(folder):
            named = {} if sources == [folder] else _by_split(sources)
            if layout.name:
                complain(f"Reading {folder} as {layout.name}.")
            chosen = named or {"train": [_only(sources, "the corpus")]}
            return {
                split: [utterance for source in own for utterance in layout.read(source)]
                for split, own in chosen.items()
            }
    raise AsrError(
        f"{folder} has no train.csv, dev.csv or test.csv, and no corpus in another layout: "
        "Kaldi's, Sphinx's, HTK's, Common Voice's, NeMo's or Hugging Face's lists, recordings with "
        "transcripts of the same names, or a folder for each word."
    )


def recordings_in(path: Path) -> list[Utterance]:
    """A recording, those under a folder, or those of a list that need have no transcripts."""
    if path.is_dir():
        found = [Utterance(each) for each in recordings_under(path)]
    elif path.suffix.lower() in LIST_SUFFIXES and not _starts_as_sound(path):
        found = read_source(_existing(path), required=("path",))
    else:
        return [Utterance(path)]
    if not found:
        raise AsrError(f"There are no recordings in {path}.")
    return found


def _starts_as_sound(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(8).startswith(HEADERS)
    return False


def read_source(
    path: Path, required: tuple[str, ...] = ("path", "text"), tiers: TierNames = None
) -> list[Utterance]:
    """All the utterances of one list or one folder."""
    if path.is_dir():
        return [utterance for split in read_splits(path, tiers).values() for utterance in split]
    if path.name == "wav.scp" and _kaldi(path.parent):
        return read_kaldi_folder(path.parent)
    readers = {".fileids": read_sphinx_lists, ".scp": read_htk_script}
    if (
        path.name == "metadata.csv"
        and "|" in read_text(path, True)[:200]
        and not lists_recordings(path)
    ):
        return _read_tree(path.parent)
    reader = readers.get(path.suffix.lower())
    return reader(path) if reader else read_table(path, required)


def manifests(folder: Path) -> list[Path]:
    """`train.csv` and its fellows. It wins over `Train.csv`, and that over `train.tsv`."""
    found = {p.stem.lower(): p for end in (".tsv", ".csv") for p in _files(folder, end)}
    return [path for stem, path in found.items() if any(stem in names for names in SPLITS.values())]


def has_lists(folder: Path) -> bool:
    """Whether it has lists that can be read without their recordings."""
    return any(find(folder) for find in (manifests, _kaldi, _sphinx, _other_manifests))


def _by_split(sources: list[Path]) -> dict[str, list[Path]]:
    chosen = {}
    for split, names in SPLITS.items():
        exact = ([p for p in sources if _stem(p) == name] for name in names)
        partly = [p for p in sources if _split_of(p) == split]
        if found := next(filter(None, exact), partly):
            are_parts = all(_LIBRISPEECH_PART.fullmatch(path.name) for path in found)
            chosen[split] = found if are_parts else [_only(found, f"the {split} set")]
    return chosen


def _stem(path: Path) -> str:
    return (path.name if path.is_dir() else path.stem).lower()


def _split_of(path: Path) -> str | None:
    """The split in a name such as `an4_train` or `test-clean`."""
    parts = reversed(re.findall(r"[^\W\d_]+", _stem(path)))
    return next((s for part in parts for s, names in SPLITS.items() if part in names), None)


def _only(sources: list[Path], role: str) -> Path:
    if len(sources) > 1:
        raise AsrError(
            f"Any of {', '.join(path.name for path in sources)} in {sources[0].parent} could be "
            f"{role}. Name those to use train, dev and test."
        )
    return sources[0]


def _files(folder: Path, *suffixes: str) -> list[Path]:
    found = entries(folder) if folder.is_dir() else []
    return [path for path in found if path.suffix.lower() in suffixes]


def _kaldi(folder: Path) -> list[Path]:
    """HTK's users also write a `wav.scp`, but with transcripts of another kind."""
    is_htk = _files(folder, ".mlf") and not (folder / "text").exists()
    return [folder] if (folder / "wav.scp").is_file() and not is_htk else []


def _sphinx(folder: Path) -> list[Path]:
    return _files(folder / "etc", ".fileids") or _files(folder, ".fileids")


def _other_manifests(folder: Path) -> list[Path]:
    tables = [path for path in _files(folder, ".csv", ".tsv") if lists_recordings(path)]
    return [path for path in tables if path.name == "validated.tsv"] or tables


def _json_lists(folder: Path) -> list[Path]:
    return [path for path in _files(folder, *JSON_SUFFIXES) if lists_recordings(path)]


def _read_tree(folder: Path, tiers: TierNames = None) -> list[Utterance]:
    tree = folders.Tree(folder)
    complain(f"Reading {folder} as {tree.kind}.")
    return tree.utterances(TierChoice(tiers))


def _subfolders(folder: Path) -> list[Path]:
    """A folder named `train` that holds only recordings is a word, and no split."""
    inner = [path for path in entries(folder) if path.is_dir()]
    wrapper = inner if len(inner) == 1 else []  # as an archive has
    for parent in filter(Path.is_dir, (folder, folder / "data", *wrapper)):
        named = [path for path in entries(parent) if path.is_dir() and _split_of(path)]
        if any(layout.find(path) for path in named for layout in _layouts()):
            return named
    return []


def _word_folders(folder: Path) -> list[Path]:
    words = [path for path in folders.word_folders(folder) if not _split_of(path)]
    # A lone subfolder is more likely `audio` than a word, except in a small test set.
    return [folder] if len(words) > (0 if _stem(folder) in ("dev", "test") else 1) else []


def _layouts(tiers: TierNames = None) -> tuple[_Layout, ...]:
    """The first that finds something is used, so lists come before what is guessed from folders."""
    return (
        _Layout("", manifests, read_table),
        _Layout("a Kaldi data folder", _kaldi, read_kaldi_folder),
        _Layout("Sphinx's lists", _sphinx, read_sphinx_lists),
        _Layout(
            "a table of recordings, such as Hugging Face's metadata", _other_manifests, read_table
        ),
        _Layout("JSON manifests, as NeMo and Hugging Face write them", _json_lists, read_table),
        _Layout("HTK's scripts", lambda f: _files(f, ".scp"), read_htk_script),
        _Layout("", _subfolders, partial(read_source, tiers=tiers)),
        _Layout(
            "", lambda f: [f] if folders.Tree(f).kind else [], partial(_read_tree, tiers=tiers)
        ),
        # A table with a faulty header gets its own message, and its speakers do not become words.
        _Layout("", lambda f: _files(f, ".csv", ".tsv"), read_table),
        _Layout("a folder for each word", _word_folders, folders.read_word_folders),
    )
