"""Carnegie Mellon's AN4."""

from pathlib import Path

from asr.data.corpora.download import Archive
from asr.data.corpora.named import downloaded
from asr.data.readers.sphinx import read_sphinx_lists
from asr.data.utterance import Corpus
from asr.errors import AsrError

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


def an4(root: str | Path | None = None) -> Corpus:
    """Downloaded if it is absent. Its `etc` has a lexicon and a model."""
    return downloaded("an4", root, AN4, ("wav", "etc", "LICENSE"), _list_an4)


def _list_an4(folder: Path) -> Corpus:
    if not (folder / "etc").is_dir() or not (folder / "wav").is_dir():
        raise AsrError(
            f"{folder} has other files, but not AN4's folders etc and wav. "
            "Copy them there, or name a new or empty folder to download them into."
        )
    train, test = (read_sphinx_lists(folder / f"etc/an4_{s}.fileids") for s in ("train", "test"))
    return Corpus("an4", train, [], test)
