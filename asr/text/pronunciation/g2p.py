"""Pronunciations from spelling."""

import re
from collections.abc import Sequence

from asr.errors import AsrError
from asr.text.normalisation import normalise
from asr.text.pronunciation.arpabet import to_arpabet
from asr.text.pronunciation.brazilian import brazilian_phones
from asr.text.pronunciation.espeak import ipa_phones
from asr.text.pronunciation.phones import BRAZILIAN_PHONES, is_vowel

__all__ = ["BRAZILIAN_PHONES", "is_vowel", "pronounce"]


def pronounce(words: Sequence[str], language: str) -> dict[str, list[str]]:
    """Map each word, as given, to its phones.

    `language` is pt-br, letters, en-arpabet, or an espeak-ng code, which gives IPA.
    """
    language = language.lower().replace("_", "-")
    words = list(dict.fromkeys(words))
    texts = [normalise(word, language) for word in words]
    if language == "pt-br":
        phones = brazilian_phones(texts)
    elif language == "letters":
        phones = [list(re.sub("[ '-]", "", text)) for text in texts]
    elif language == "en-arpabet":
        phones = [to_arpabet(ipa) for ipa in ipa_phones(texts, "en-us")]
    else:
        phones = ipa_phones(texts, language)

    pronunciations = dict(zip(words, phones, strict=True))
    for word, pronunciation in pronunciations.items():
        if not pronunciation:
            raise AsrError(
                f"Cannot pronounce {word!r} with language {language}. "
                "Spell it as it is said, or give its phones in a lexicon."
            )
    return pronunciations
