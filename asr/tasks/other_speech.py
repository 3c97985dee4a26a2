"""Text that no grammar holds, in any language, from which a model learns the rest of its sounds.

Whisper's tokens are words and the beginnings of words, in many scripts, the commonest first.
Those in a language's script, read by its rules, cover its phones without any text from the user.
"""

import itertools
import random
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from asr.errors import AsrError
from asr.text.pronunciation.g2p import is_vowel, pronounce
from asr.text.reading import read_text
from asr.text.tokens import bare_words

_LENGTHS = 1, 1, 2, 3, 5, 8  # words
_FREQUENT_FIRST = 3  # a uniform draw to this power gives the rank
_FEWEST = 100  # words
_FOREIGN = 0.001  # a phone that is rarer among all the words comes from another language's rules


def other_sentences(source: str, language: str, like: Sequence[str], count: int) -> list[list[str]]:
    """About `count` words in the script of those that they are `like`.

    Args:
        source: a text file, or a model with a tokenizer.json, by its name or folder.
    """
    script = Counter(_script_of(c) for word in like for c in word if c.isalpha()).most_common(1)
    wanted = script[0][0] if script else "LATIN"
    words = [w for w in _words_of(source) if w.isalpha() and {*map(_script_of, w)} == {wanted}]
    if len(words) < _FEWEST:  # a script that the source lacks
        words = _recombined(like)
    draw = random.Random(0)
    drawn = [
        words[int(len(words) * draw.random() ** _FREQUENT_FIRST)] for _ in range(count) if words
    ]
    spoken, sentences = _sayable(drawn, language), []
    while spoken:
        sentences.append(spoken[: (length := draw.choice(_LENGTHS))])
        del spoken[:length]
    return sentences


def _script_of(letter: str) -> str:
    return unicodedata.name(letter, "").partition(" ")[0]


def _recombined(words: Sequence[str]) -> list[str]:
    """The first half of each with the second half of another."""
    pairs = itertools.islice(itertools.permutations(words, 2), 100 * _FEWEST)
    return sorted({a[: len(a) // 2] + b[len(b) // 2 :] for a, b in pairs}.difference(words))


def _words_of(source: str) -> list[str]:
    """The commonest first."""
    if (path := Path(source).expanduser()).is_file():
        return [word for word, _ in Counter(bare_words(read_text(path).lower())).most_common()]
    from huggingface_hub import hf_hub_download
    from tokenizers import Tokenizer

    try:
        name = "tokenizer.json"
        tokens = Tokenizer.from_file(
            str(path / name) if path.is_dir() else hf_hub_download(source, name)
        )
    except Exception as error:  # the hub's client and the reader have no common base
        raise AsrError(
            f"Cannot read other words from {source}: {str(error).strip().partition(chr(10))[0]} "
            "Give data.other_text a text file or a Whisper folder, or set data.other_words=0."
        ) from error
    texts = tokens.decode_batch([[index] for index in range(tokens.get_vocab_size())])
    return [t[1:] for t in texts if t.startswith(" ") and t == t.lower() and len(t) > 2]


def _sayable(words: list[str], language: str) -> list[str]:
    """Without those that the language's rules refuse, spell out, or give foreign phones."""
    phones = pronounceable(words, language)
    counts = Counter(phone for word in words for phone in phones.get(word, ()))
    least = _FOREIGN * counts.total()
    return [
        word
        for word in words
        if any(map(is_vowel, own := phones.get(word, [])))
        and len(own) <= len(unicodedata.normalize("NFD", word)) + 1
        and min(counts[phone] for phone in own) >= least
    ]


def pronounceable(words: list[str], language: str) -> dict[str, list[str]]:
    """The phones of those that have any."""
    try:
        return pronounce(words, language)
    except AsrError:
        halves = (words[: len(words) // 2], words[len(words) // 2 :]) if len(words) > 1 else ()
        return {w: own for half in halves for w, own in pronounceable(half, language).items()}
