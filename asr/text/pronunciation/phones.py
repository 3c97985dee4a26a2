"""Phone sets."""

import re
import unicodedata

BRAZILIAN_PHONES = (
    "a", "E", "e", "i", "O", "o", "u", "a~", "e~", "i~", "o~", "u~", "w", "j", "w~", "j~",
    "f", "s", "S", "z", "v", "Z", "tS", "dZ", "b", "d", "t", "k", "g", "p",
    "l", "L", "R", "X", "r", "m", "n", "J",
)  # fmt: skip

_CLASSES = {
    "oral vowel": "a E e i O o u",
    "nasal vowel": "a~ e~ i~ o~ u~",
    "vowel": "a E e i O o u a~ e~ i~ o~ u~",
    "semivowel": "w j w~ j~",
    "vocalic": "a E e i O o u a~ e~ i~ o~ u~ w j w~ j~",
    "front": "E e i e~ i~ j j~",
    "central": "a a~",
    "back and rounded": "O o u o~ u~ w w~",
    "high": "i u i~ u~ w j w~ j~",
    "high front": "i i~ j j~",
    "high back": "u u~ w w~",
    "mid": "e o e~ o~",
    "open": "a E O",
    "consonant": "f s S z v Z tS dZ b d t k g p l L R X r m n J",
    "voiceless fricative": "f s S",
    "voiced fricative": "z v Z",
    "fricative": "f s S z v Z R X",
    "sibilant": "s S z Z tS dZ",
    "affricate": "tS dZ",
    "plosive": "b d t k g p",
    "voiceless stop": "p t k tS",
    "voiced stop": "b d g dZ",
    "liquid": "l L R X r",
    "rhotic": "R X r",
    "nasal consonant": "m n J",
    "nasal": "m n J a~ e~ i~ o~ u~ w~ j~",
    "voiceless": "f s S tS t k p X",
    "voiced consonant": "z v Z dZ b d g l L R r m n J",
    "labial": "p b f v m",
    "alveolar": "t d s z n l r",
    "palatal": "S Z tS dZ L J",
    "velar": "k g R X",
}
BRAZILIAN_CLASSES = {name: phones.split() for name, phones in _CLASSES.items()}

# In every set, a vowel's name begins with one of these. The last are Greek and Cyrillic letters.
_VOWEL = re.compile("[aeiouAEIOUyæøœɐɑɒɔəɘɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏᵻıαεηιουωаеиоуыэюяіє]")


def is_vowel(phone: str) -> bool:
    """Whether a Brazilian, CMU or IPA phone, or a letter, is a vowel. Semivowels are not."""
    return phone != "й" and bool(_VOWEL.match(unicodedata.normalize("NFD", phone)))
