"""The Free Spoken Digit Dataset."""

import re
from pathlib import Path

from asr.data.corpora.download import Archive
from asr.data.corpora.named import downloaded
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError

FSDD = Archive(
    url="https://github.com/Jakobovski/free-spoken-digit-dataset/archive/"
    "26eb9aaf76e81b692f806f9140c2d2777410d7a1.zip",
    checked=("recordings/*.wav",),
    sha256="f65efcef0c9dc1f8cf42fa468996ef0270b4be13c670eff6ec76e2d32d27f579",
)
_FSDD_NAME = re.compile(r"(?P<digit>\d)_(?P<speaker>\w+)_(?P<take>\d+)\.wav")
_FSDD_TEST_TAKES = 5
_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def fsdd(root: str | Path | None = None) -> Corpus:
    """Its official split, downloaded if it is absent."""
    return downloaded("fsdd", root, FSDD, ("recordings",), _list_fsdd)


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
