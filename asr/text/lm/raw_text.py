"""The sentences of a text file, as a language model counts them."""

import hashlib
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from asr.errors import AsrError
from asr.support import cache
from asr.text.lm.ngrams import UNKNOWN
from asr.text.normalisation import normalise, split_sentences
from asr.text.reading import read_text
from asr.text.tokens import EVENT, bare_words, divided_words
from asr.text.unspaced import joined, lacks_spaces

_CACHED_FROM = 500_000  # bytes; a smaller file takes about a second
_RULES = (
    "lm/raw_text",
    "normalisation",
    "quantities",
    "numbers",
    "portuguese",
    "english",
    "tokens",
    "unspaced",
    "languages",
    "reading",
)
_SENTENCE_MARKER = re.compile("</?s>", re.IGNORECASE)
_UNKNOWN = re.compile(UNKNOWN, re.IGNORECASE)


def read_sentences(path: Path, language: str | None = None) -> list[str]:
    """Each sentence's words, joined by spaces. A sentence never runs over a line end.

    With a language, lines are split into sentences and normalised. Without, a line is a sentence,
    and loses only the punctuation around its words.
    """
    cached = _cache_name(path, language)
    if cached and (kept := cache.read("texts", cached, lambda entry: entry.read_text("utf-8"))):
        return kept.splitlines()
    lines = _SENTENCE_MARKER.sub("\n", read_text(path)).split("\n")
    if language:
        lines = [sentence for line in lines for sentence in split_sentences(line)]
    sentences = [sentence for line in lines if (sentence := spoken(line, language))]
    if cached:
        with suppress(AsrError), cache.writing("texts", cached) as scratch:  # the disk may be full
            scratch.write_text("\n".join(sentences), "utf-8", "surrogateescape")
    return sentences


def spoken(sentence: str, language: str | None) -> str:
    """Noises such as `[laughter]` are left out, and `<unk>` stays."""
    parts = (EVENT.sub(" ", part) for part in _UNKNOWN.split(sentence))
    said = (normalise(part, language) if language else " ".join(bare_words(part)) for part in parts)
    words = f" {UNKNOWN} ".join(said).split()
    return " ".join(divided_words(joined(words)) if lacks_spaces(sentence) else words)


def _cache_name(path: Path, language: str | None) -> str | None:
    """Named after all that decides the sentences: the file, the language and the rules."""
    try:
        if path.stat().st_size < _CACHED_FROM:
            return None
        digest = hashlib.sha256(path.read_bytes())
    except OSError:
        return None
    digest.update(f"{language} {version('unicode-rbnf')}".encode())
    for module in _RULES:
        digest.update((Path(__file__).parents[1] / f"{module}.py").read_bytes())
    return f"{digest.hexdigest()[:32]}.txt"
