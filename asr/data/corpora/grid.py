"""The GRID audio-visual corpus, from manifests or from its own folders."""

import re
import zlib
from dataclasses import replace
from pathlib import Path

from asr.data.corpora.named import folder_of
from asr.data.readers.layouts import from_manifests, manifests
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError
from asr.media import VIDEO_SUFFIXES

_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_SLOTS = (
    {word[0]: word for word in ("bin", "lay", "place", "set")},
    {word[0]: word for word in ("blue", "green", "red", "white")},
    {word[0]: word for word in ("at", "by", "in", "with")},
    {letter: letter for letter in "abcdefghijklmnopqrstuvxyz"},
    dict(zip("z123456789", _DIGITS, strict=True)),
    {word[0]: word for word in ("again", "now", "please", "soon")},
)
_NAME = re.compile(r"(?:\w+_)?" + "".join(f"([{''.join(slot)}])" for slot in _SLOTS))
_SPEAKER = re.compile(r"(?<![a-z\d])s\d+(?![a-z\d])")


def grid(root: str | Path | None = None) -> Corpus:
    """Without manifests, a video's name gives its sentence, and a tenth of these are for each of
    dev and test."""
    folder = folder_of("grid", root)
    if folder.is_dir() and manifests(folder):
        return replace(from_manifests(folder), name="grid")
    corpus = Corpus("grid", [], [], [])
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() in VIDEO_SUFFIXES and (name := _NAME.fullmatch(path.stem.lower())):
            text = " ".join(slot[code] for slot, code in zip(_SLOTS, name.groups(), strict=True))
            speakers = _SPEAKER.findall(path.relative_to(folder.parent).as_posix().lower())
            listed = path.relative_to(folder).as_posix()
            split = {0: corpus.test, 1: corpus.dev}.get(
                zlib.crc32(text.encode()) % 10, corpus.train
            )
            split.append(Utterance(path, text, speakers[-1] if speakers else "", listed_as=listed))
    if not (corpus.train or corpus.dev or corpus.test):
        raise AsrError(
            f"{folder} has no train.csv and no videos such as s1/bbaf2n.mpg. Download a speaker of "
            "the GRID corpus (University of Sheffield) and unpack it there, or set data.root."
        )
    return corpus
