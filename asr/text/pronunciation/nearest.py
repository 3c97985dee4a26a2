"""Saying a phone with those of another inventory, as a speaker does with a foreign word."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache

from asr.text.pronunciation.arpabet import to_ipa
from asr.text.pronunciation.espeak import without_fall

# The IPA's charts. Places run from the lips back, and a pair is voiceless then voiced. Rows that
# sound alike lie near each other. A dot is a gap.
_CONSONANTS = {
    0.0: "pb .. .. td .. ʈɖ cɟ kɡ qɢ .. ʔ.",
    1.0: "ɸβ fv θð sz ʃʒ ʂʐ çʝ xɣ χʁ ħʕ hɦ",
    1.2: ".. .. .. ɬɮ ɕʑ .. .. .. .. .. ..",
    2.0: ".w ʍʋ .. .ɹ .. .ɻ .j .ɰ .. .. ..",
    2.2: ".ʙ .. .. .r .. .ɽ .ɥ .. .ʀ .. ..",
    2.3: ".. .. .. .ɾ .. .. .. .. .. .. ..",
    2.8: ".. .. .. .l .ɫ .ɭ .ʎ .ʟ .. .. ..",
    4.0: ".m .ɱ .. .n .. .ɳ .ɲ .ŋ .ɴ .. ..",
}
# By height, from the front back. A pair is unrounded then rounded.
_VOWELS = {
    0.0: "iy .. ɨʉ .. ɯu",
    0.5: ".. ɪʏ ᵻ. .ʊ ..",
    1.0: "eø .. ɘɵ .. ɤo",
    1.5: ".. .. ə. ɚ. ..",
    2.0: "ɛœ .. ɜɞ ɝ. ʌɔ",
    2.5: "æ. .. ɐ. .. ..",
    3.0: ".ɶ a. .. .. ɑɒ",
}
_COLUMN, _PAIR, _VOWEL_OR_NOT = 0.3, 0.5, 10.0  # distances, where a row's is its key
_POINTS = {
    symbol: (is_vowel * _VOWEL_OR_NOT, row, column * _COLUMN, side * _PAIR)
    for is_vowel, chart in enumerate((_CONSONANTS, _VOWELS))
    for row, pairs in chart.items()
    for column, pair in enumerate(pairs.split())
    for side, symbol in enumerate(pair)
    if symbol != "."
}
_SYLLABIC = re.compile("(.)\u0329")
_MARK = 0.2  # for a length or diacritic that only one of two phones has


def nearest_phones(phone: str, inventory: Collection[str]) -> list[str]:
    """The phone itself if it is there. A diphthong or affricate that is not may become two."""
    if phone in inventory or (phone := without_fall(phone)) in inventory:
        return [phone]
    singles = [other for other in inventory if len(_segments(other)) == 1]
    found, rest = [], _segments(phone)
    while rest:
        whole = [p for p in inventory if len(own := _segments(p)) > 1 and rest[: len(own)] == own]
        if not (whole or singles):
            return [phone]
        found.append(
            max(whole, key=len) if whole else min(singles, key=lambda p: _distance(rest[0], p))
        )
        rest = rest[len(_segments(found[-1])) :]
    return found or [phone]


@cache
def _segments(phone: str) -> tuple[str, ...]:
    """Each is a symbol of the charts, with its marks."""
    ipa = _SYLLABIC.sub(r"ə\1", to_ipa(phone)).replace("g", "ɡ")
    ipa = "".join(s if s in _POINTS else unicodedata.normalize("NFD", s) for s in ipa)
    symbols = "".join(_POINTS)
    return tuple(re.findall(f"[{symbols}][^{symbols}]*", ipa))


def _distance(segment: str, phone: str) -> float:
    (other,) = _segments(phone)
    apart = sum(abs(a - b) for a, b in zip(_POINTS[segment[0]], _POINTS[other[0]], strict=True))
    return apart + _MARK * len({*segment[1:]} ^ {*other[1:]})
