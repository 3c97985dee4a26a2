"""Pronunciations from spelling."""

import contextlib
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from asr.errors import AsrError, listing
from asr.text.normalisation import normalise
from asr.text.pronunciation.arpabet import WEAK_FORMS, to_arpabet
from asr.text.pronunciation.brazilian import brazilian_phones
from asr.text.pronunciation.espeak import ipa_phones
from asr.text.pronunciation.phones import BRAZILIAN_PHONES, is_vowel
from asr.text.tokens import is_event

__all__ = ["BRAZILIAN_PHONES", "is_vowel", "pronounce", "pronounceable"]

Value = TypeVar("Value")

_TOGETHER = 256  # words
_FUNCTION_WORD = 3  # letters, at most
_NEXT_WORDS = "2", "8"  # every language reads them, and many begin one with a vowel


def pronounce(words: Sequence[str], language: str) -> dict[str, list[str]]:
    """Map each word, as given, to its phones.

    `language` is pt-br, letters, en-arpabet, or an espeak-ng code, which gives IPA.
    """
    language = language.lower().replace("_", "-")
    words = list(dict.fromkeys(words))
    texts = ["" if is_event(word) else normalise(word, language) for word in words]
    if language == "pt-br":
        phones = brazilian_phones(texts)
    elif language == "letters":
        phones = [list(re.sub("[ '-]", "", text)) for text in texts]
    elif language == "en-arpabet":
        phones = [to_arpabet(ipa) for ipa in ipa_phones(texts, "en-us")]
    else:
        phones = ipa_phones(texts, language)

    pronunciations = dict(zip(words, phones, strict=True))
    pronunciations |= {word: [event_phone(word)] for word in words if is_event(word)}
    if mute := [repr(word) for word, own in pronunciations.items() if not own]:
        raise AsrError(
            f"Cannot pronounce {listing(mute, 100)} with language {language}. "
            "Spell each as it is said, or give its phones in a lexicon."
        )
    return pronunciations


def pronounceable(words: Sequence[str], language: str) -> dict[str, list[str]]:
    """The same for those of the words that have phones."""
    return for_those_possible(partial(pronounce, language=language), words)


def for_those_possible(
    spell: Callable[[Sequence[str]], dict[str, Value]], words: Sequence[str]
) -> dict[str, Value]:
    """Leave out the words for which it fails. Starting espeak-ng costs as much as a hundred words,
    so it is given many at a time."""
    if len(words) <= _TOGETHER:
        with contextlib.suppress(AsrError):
            return spell(words)
    halves = (words[: len(words) // 2], words[len(words) // 2 :]) if len(words) > 1 else ()
    return {w: own for half in halves for w, own in for_those_possible(spell, half).items()}


def weak_forms(words: Sequence[str], language: str) -> dict[str, list[list[str]]]:
    """How short words may also sound in a sentence. `pronounce` says each alone."""
    language = language.lower().replace("_", "-")
    if language == "en-arpabet":
        listed = [word for word in words if word.lower() in WEAK_FORMS]
        return {w: [form.split() for form in WEAK_FORMS[w.lower()].split(",")] for w in listed}
    short = [word for word in words if len(word) <= _FUNCTION_WORD and word.isalpha()]
    if language in ("pt-br", "letters") or not short:
        return {}
    found: dict[str, list[list[str]]] = {word: [] for word in short}
    for number in _NEXT_WORDS:
        texts = [number, *(f"{normalise(word, language)} {number}" for word in short)]
        last, *spoken = ipa_phones(texts, language)
        for word, phones in zip(short, spoken, strict=True):
            if (own := phones[: -len(last)]) and own + last == phones and own not in found[word]:
                found[word].append(own)
    return found


def event_phone(event: str) -> str:
    """As Kaldi names them: spoken noise for an unknown word, and non-spoken noise for the rest."""
    return "spn" if re.search("(?i)unk|spoken|intelig|intellig|inaud", event) else "nsn"
