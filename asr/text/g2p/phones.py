"""Phone sets."""

import re
import unicodedata

BRAZILIAN_PHONES = (
    "a", "E", "e", "i", "O", "o", "u", "a~", "e~", "i~", "o~", "u~", "w", "j", "w~", "j~",
    "f", "s", "S", "z", "v", "Z", "tS", "dZ", "b", "d", "t", "k", "g", "p",
    "l", "L", "R", "X", "r", "m", "n", "J",
)  # fmt: skip

# In every set, a vowel's name begins with one of these. The last are Greek and Cyrillic letters.
_VOWEL = re.compile("[aeiouAEIOUyæøœɐɑɒɔəɘɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏᵻıαεηιουωаеиоуыэюяіє]")


def is_vowel(phone: str) -> bool:
    """Whether a Brazilian, CMU or IPA phone, or a letter, is a vowel. Semivowels are not."""
    return phone != "й" and bool(_VOWEL.match(unicodedata.normalize("NFD", phone)))
