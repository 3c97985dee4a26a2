"""Text in any language, from which a model learns all its phones with no text from the user.

Whisper's tokens are words and the beginnings of words, in many scripts, the commonest first.
Those in a language's script, read by its rules, have most of its phones. Made-up words, in which
one letter is exchanged for any other of that script, have the rest.
"""

import itertools
import random
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from asr.errors import AsrError
from asr.text.languages import whisper_code
from asr.text.numbers import spoken_forms
from asr.text.pronunciation.espeak import read_as_foreign
from asr.text.pronunciation.g2p import is_vowel, pronounceable
from asr.text.reading import read_text
from asr.text.tokens import divided_words
from asr.text.unspaced import UNSPACED

_LENGTHS = 1, 1, 2, 3, 5, 8  # words
_FREQUENT_FIRST = 3  # a uniform draw to this power gives the rank
_FEWEST = 100  # words
_MADE_UP = 30  # words with each letter
_RARE = 0.01  # each phone is in at least this share of the words, if enough words have it
_SHORT, _SHORT_SHARE = 4, 0.075  # phones; such words for each of the others
_LETTERS = 0x3100  # below this code point lie the alphabets


class OtherSpeech(NamedTuple):
    sentences: list[list[str]]
    short_words: list[str]  # the commonest. Said alone, as commands are, they sound quite different


def other_speech(source: str, language: str, count: int) -> OtherSpeech:
    """About `count` words. They depend on no grammar, so their recordings can be kept for the next.

    Args:
        source: a text file, or a model with a tokenizer.json, by its name or folder.
    """
    draw, words = random.Random(0), _words_of(source)
    numbers = [*{w: 0 for n in range(101) for f in spoken_forms(str(n), language)[:1] for w in f}]
    script = _commonest_script(words if Path(source).expanduser().is_file() else numbers)
    if script == "CJK" and whisper_code(language) == "ja":  # its rules read only kana
        script = "HIRAGANA"
    words = [w for w in words if all(map(_is_letter, w)) and {*map(_script_of, w)} == {script}]
    if len(words) < _FEWEST:  # a script that the source lacks
        words += _recombined(numbers + words)
    if not words:
        raise AsrError(f"{source} has no words of {language}. Give data.other_text a text file.")
    phones = _sayable([*words, *numbers, *_made_up(words, script, draw)], language)
    usual = [word for word in words if word in phones]
    if not usual:
        raise AsrError(f"The rules of {language} can read no word of {source}.")
    spoken = [usual[int(len(usual) * draw.random() ** _FREQUENT_FIRST)] for _ in range(count)]
    spoken += _with_rare_phones(spoken, phones, round(_RARE * count), draw)
    draw.shuffle(spoken)
    sentences = []
    while spoken:
        sentences.append(spoken[: (length := draw.choice(_LENGTHS))])
        del spoken[:length]
    short = [word for word in usual if len(phones[word]) <= _SHORT]
    return OtherSpeech(sentences, short[: round(_SHORT_SHARE * count)])


def _is_letter(character: str) -> bool:
    """Many scripts write their vowels with marks."""
    return unicodedata.category(character)[0] in "LM"


def _script_of(letter: str) -> str:
    return unicodedata.name(letter, "").partition(" ")[0]


def _commonest_script(words: Iterable[str]) -> str:
    counts = Counter(_script_of(letter) for word in words for letter in word if letter.isalpha())
    return max(counts, key=counts.__getitem__, default="LATIN")


def _recombined(words: Sequence[str]) -> list[str]:
    """The first half of each with the second half of another."""
    pairs = itertools.islice(itertools.permutations(words, 2), 100 * _FEWEST)
    return sorted({a[: len(a) // 2] + b[len(b) // 2 :] for a, b in pairs}.difference(words))


def _made_up(words: Sequence[str], script: str, draw: random.Random) -> list[str]:
    letters = (c for c in map(chr, range(_LETTERS)) if _is_letter(c) and not c.isupper())
    made = []
    for letter in (c for c in letters if _script_of(c) == script):
        for word in draw.choices(words, k=_MADE_UP):
            place = draw.randrange(len(word))
            made.append(word[:place] + letter + word[place + 1 :])
    return made


def _with_rare_phones(
    spoken: list[str], phones: dict[str, list[str]], least: int, draw: random.Random
) -> list[str]:
    """Further words. A phone that only a few words have is no phone of the language."""
    counts, added = Counter(phone for word in spoken for phone in phones[word]), []
    having: dict[str, list[str]] = {}
    for word, own in phones.items():
        for phone in dict.fromkeys(own):
            having.setdefault(phone, []).append(word)
    for phone, words in having.items():
        if len(words) >= _MADE_UP / 3:
            added += draw.choices(words, k=max(0, min(least - counts[phone], 2 * len(words))))
    return added


def _words_of(source: str) -> list[str]:
    """The commonest first."""
    if (path := Path(source).expanduser()).is_file():
        return [word for word, _ in Counter(divided_words(read_text(path).lower())).most_common()]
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
    spaced = [t[1:] for t in texts if t.startswith(" ") and t == t.lower() and len(t) > 2]
    return spaced + [text for text in texts if UNSPACED.match(text)]


def _sayable(words: list[str], language: str) -> dict[str, list[str]]:
    """The phones of those that the language's rules do not refuse, spell out or take as foreign."""
    foreign = read_as_foreign(words, language)
    return {
        word: own
        for word, own in pronounceable([w for w in words if w not in foreign], language).items()
        if any(map(is_vowel, own)) and len(own) <= _most_phones(word)
    }


def _most_phones(word: str) -> int:
    """A Chinese or Japanese character is a syllable, of up to three."""
    return len(unicodedata.normalize("NFD", word)) + 2 * len(UNSPACED.findall(word)) + 1
