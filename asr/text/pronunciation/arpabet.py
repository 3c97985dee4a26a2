"""espeak-ng's American English in the 39 phones of the CMU dictionary."""

import re

_CMU = {
    "aɪ": "AY", "aʊ": "AW", "eɪ": "EY", "oʊ": "OW", "ɔɪ": "OY", "oːɹ": "AO R", "oː": "AO",
    "ɑ": "AA", "ɒ": "AA", "a": "AE", "æ": "AE", "ʌ": "AH", "ə": "AH", "ɐ": "AH", "ɔ": "AO",
    "o": "OW", "ɛ": "EH", "e": "EY", "ɜ": "ER", "ɚ": "ER", "ɪ": "IH", "ᵻ": "IH", "i": "IY",
    "ʊ": "UH", "u": "UW", "tʃ": "CH", "dʒ": "JH", "n̩": "AH N", "l̩": "AH L",
    "b": "B", "d": "D", "ð": "DH", "f": "F", "ɡ": "G", "h": "HH", "k": "K", "x": "K", "l": "L",
    "ɬ": "L", "m": "M", "n": "N", "ŋ": "NG", "p": "P", "ɹ": "R", "r": "R", "s": "S", "ʃ": "SH",
    "t": "T", "ɾ": "T", "ʔ": "T", "θ": "TH", "v": "V", "w": "W", "j": "Y", "z": "Z", "ʒ": "ZH",
}  # fmt: skip
# espeak-ng says a word alone, and so stressed. In a sentence these usually sound otherwise.
WEAK_FORMS = {
    "a": "AH", "an": "AH N", "and": "AH N D,AH N", "are": "ER", "as": "AH Z", "at": "AH T",
    "been": "B IY N", "can": "K AH N", "for": "F ER", "had": "HH AH D", "has": "HH AH Z",
    "have": "HH AH V", "her": "ER", "him": "IH M", "his": "IH Z", "into": "IH N T AH,IH N T UW",
    "on": "AA N", "or": "ER", "our": "AA R", "than": "DH AH N", "that": "DH AH T", "the": "DH IY",
    "them": "DH AH M", "to": "T AH", "with": "W IH TH", "your": "Y ER",
}  # fmt: skip
_SOUND = re.compile("|".join(sorted(_CMU, key=len, reverse=True)))


def to_arpabet(ipa: list[str]) -> list[str]:
    phones = " ".join(_CMU[sound] for phone in ipa for sound in _SOUND.findall(phone))
    # espeak-ng repeats the r of an r-coloured vowel before another vowel.
    return re.sub(r"R R\b", "R", phones).split()


def to_ipa(phone: str) -> str:
    """Any other phone stays as it is."""
    return next((ipa for ipa, own in _CMU.items() if own == phone), phone)
