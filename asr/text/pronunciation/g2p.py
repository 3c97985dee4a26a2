"""Pronunciations from spelling."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import TypeVar

from asr.errors import AsrError, complain, listing
from asr.text.languages import is_language, is_whispers, plain_code
from asr.text.normalisation import normalise
from asr.text.pronunciation.arpabet import WEAK_FORMS, to_arpabet
from asr.text.pronunciation.brazilian import brazilian_phones
from asr.text.pronunciation.espeak import has_voice, ipa_phones, unreadable, voice_of
from asr.text.pronunciation.phones import BRAZILIAN_PHONES, is_vowel
from asr.text.tokens import is_event

__all__ = ["BRAZILIAN_PHONES", "is_vowel", "pronounce", "pronounceable"]

Value = TypeVar("Value")

_TOGETHER = 256  # words
_FUNCTION_WORD = 3  # letters, at most
_NEXT_WORDS = "2", "8"  # every language reads them, and many begin one with a vowel


class UnpronounceableError(AsrError):
    def __init__(self, message: str, words: Collection[str] = ()) -> None:
        super().__init__(message)
        self.words = {*words}


def has_rules(language: str) -> bool:
    """Whether `pronounce` takes it."""
    return plain_code(language) in ("pt-br", "letters") or has_voice(language)


def check_language(code: object, setting: str = "language", is_needed: bool = True) -> None:
    """Refuse a code that neither espeak-ng nor Whisper knows. None and `letters` pass.

    Args:
        is_needed: false if the work can do without the language's rules. A slip is then only named.
    """
    if code is False:
        raise AsrError(
            f'{setting} is false, which is how YAML reads no. For Norwegian, write "no".'
        )
    if code is None or not is_language(text := str(code)) or has_voice(text):
        return
    # A slip such as pt-bt has a first part that both know.
    if is_whispers(text) and not has_voice(plain_code(text).partition("-")[0]):
        return
    if is_needed:
        raise AsrError(
            f"Unknown {setting} {code!r}. Use a code such as pt-br, en-us, en-arpabet, es-mx or "
            "zh. For a language that neither espeak-ng nor Whisper has, use letters or a lexicon."
        )
    complain(
        f"Unknown {setting} {code!r}. No word can be pronounced by rule in it, and its numbers "
        "may stay as digits."
    )


def check_sayable(words: Sequence[str], language: str) -> None:
    """Refuse words that espeak-ng's voices would describe in place of saying them."""
    if unread := [repr(word) for word in sorted(unreadable(words, language))]:
        raise AsrError(
            f"espeak-ng cannot read {listing(unread)} in {language}. {_advice(language)}."
        )


def pronounce(words: Sequence[str], language: str) -> dict[str, list[str]]:
    """Map each word, as given, to its phones.

    `language` is pt-br, letters, en-arpabet, or an espeak-ng code, which gives IPA.
    """
    language = plain_code(language)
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
    if mute := [word for word, own in pronunciations.items() if not own]:
        raise UnpronounceableError(
            f"Cannot pronounce {listing([*map(repr, mute)])} with language {language}. "
            f"{_advice(language)}, or give its phones in a lexicon.",
            mute,
        )
    return pronunciations


def _advice(language: str) -> str:
    return "Write each in kana" if voice_of(language) == "ja" else "Spell each as it is said"


def pronounceable(words: Sequence[str], language: str) -> dict[str, list[str]]:
    """The same for those of the words that have phones."""
    return for_those_possible(partial(pronounce, language=language), words)


def for_those_possible(
    spell: Callable[[Sequence[str]], dict[str, Value]], words: Sequence[str]
) -> dict[str, Value]:
    """Leave out the words for which it fails. Starting espeak-ng costs as much as a hundred words,
    so it is given many at a time."""
    if len(words) <= _TOGETHER:
        try:
            return spell(words)
        except AsrError as error:
            named = error.words if isinstance(error, UnpronounceableError) else ()
        if len(others := [word for word in words if word not in named]) < len(words):
            return for_those_possible(spell, others) if others else {}
    halves = (words[: len(words) // 2], words[len(words) // 2 :]) if len(words) > 1 else ()
    return {w: own for half in halves for w, own in for_those_possible(spell, half).items()}


def weak_forms(words: Sequence[str], language: str) -> dict[str, list[list[str]]]:
    """How short words may also sound in a sentence. `pronounce` says each alone."""
    language = plain_code(language)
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
