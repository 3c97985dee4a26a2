"""Brazilian Portuguese words to phones: compounds, acronyms and foreign letters."""

import re
import unicodedata
from collections.abc import Sequence

from asr.text.pronunciation.brazilian_rules import apply_rules

_LETTER_NAMES = {
    "a": "a", "b": "bê", "c": "cê", "d": "dê", "e": "é", "f": "éfe", "g": "gê", "h": "agá",
    "i": "i", "j": "jóta", "k": "cá", "l": "éle", "m": "ême", "n": "êne", "o": "ó", "p": "pê",
    "q": "quê", "r": "érre", "s": "ésse", "t": "tê", "u": "u", "v": "vê", "w": "dábliu",
    "x": "xis", "y": "ípsilon", "z": "zê", "ç": "cê",
}  # fmt: skip
_NATIVE = set("abcdefghijklmnopqrstuvwxyzáéíóúâêôãõçü -")
_FOREIGN = {
    "ñ": "nh", "ß": "ss", "æ": "e", "œ": "e", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "t",
    "ı": "i", "à": "a", "è": "é", "ò": "ó", "'": "",
}  # fmt: skip
# No vowel, or a short word whose consonants no syllable can hold: "cbf", "ibge", "inss", "fgts".
_ACRONYM = re.compile(
    r"[^aeiouyáéíóúâêôãõü]+|y|(?=[a-z]{3,5}$)(?:"
    r"(?![bcdfgkptvw][lrh]|s|[ln]h|p[sn]|[gm]n|ts|.w)[^aeiouy]{2}.*"
    r"|[aeiou](?:[bcdfgpt][bcdfgmpv][aeiou]|(?!r[mt]s)[^aeiouy]{3,}|[bcdfgpt][bcdfgjmpqv])"
    r"|[aeiou]{2}[bcdfgpt])"
)
_ADVERB = re.compile(r"(.{2,}[^mn][ae])(mente)")


def brazilian_phones(texts: Sequence[str]) -> list[list[str]]:
    """The phones of each normalised text; none for one written in another alphabet."""
    pieces = [_pieces(text) for text in texts]
    distinct = list({piece for each in pieces for piece in each})
    phones = dict(zip(distinct, apply_rules(distinct), strict=True))
    return [[phone for piece in each for phone in phones[piece]] for each in pieces]


def _pieces(text: str) -> list[str]:
    """Split into the parts that each have their own stress."""
    if not _NATIVE.issuperset(text):
        text = "".join(map(_native, text))
        if not _NATIVE.issuperset(text):
            return []
    pieces: list[str] = []
    for part in text.replace("-", " ").split():
        if _ACRONYM.fullmatch(part):
            pieces += [_LETTER_NAMES[letter] for letter in part]
        elif adverb := _ADVERB.fullmatch(part):
            pieces += adverb.groups()
        else:
            pieces.append(part)
    return pieces


def _native(letter: str) -> str:
    if letter in _NATIVE:
        return letter
    parts = unicodedata.normalize("NFKD", letter)
    return _FOREIGN.get(letter, "".join(c for c in parts if not unicodedata.combining(c)))
