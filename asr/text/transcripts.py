"""Transcripts as people type them, made the words that are trained on, aligned and scored."""

import re
from collections.abc import Sequence

from asr.text.normalisation import is_written_form, normalise
from asr.text.tokens import IsListed, bare_words, divided_words, is_event
from asr.text.unspaced import characters, lacks_spaces

# What may follow a number, and changes how it is read.
_SEQUEL = re.compile(r"(?i)[%°$€£].*|thousand|[mb]illion|trillion|mil|(m|b|tr)il[hi](ão|ões)|[mb]i")


def spoken_words(
    text: str, language: str | None, is_listed: IsListed = lambda _: False
) -> list[str]:
    """Quantities, symbols and abbreviations are written out, if the language has rules for them.

    Whole numbers stay, as they are pronounced well and may be labels. So do listed words.
    """
    words, found = divided_words(text, is_listed)[::-1], []
    while words:
        word = words.pop()
        if word[-1].isdigit() and not word.isdigit():
            while words and _SEQUEL.fullmatch(words[-1]):
                word += f" {words.pop()}"
        elif word.isdigit() and words and words[-1] in ("%", "$", "€", "£"):
            word += words.pop()
        is_kept = word.isdigit() or is_event(word) or not is_written_form(word, language)
        found += word.split() if is_kept or is_listed(word) else _said(word, language)
    return found


def corpus_words(texts: Sequence[str], is_listed: IsListed) -> dict[str, list[str]]:
    """The words of each transcript. Commands that are said again and again are not divided."""
    words = {text: bare_words(text, is_listed) for text in dict.fromkeys(texts)}
    if all(len(own) <= 1 for own in words.values()) and 2 * len(words) <= len(texts):
        return words
    return words | {text: divided_words(text, is_listed) for text in words if lacks_spaces(text)}


def scored_words(text: str, language: str | None) -> list[str]:
    """With whole numbers written out too, so that 5 and five are no error.

    Chinese and Japanese come as characters.
    """
    return characters(
        said
        for word in spoken_words(text, language)
        if not is_event(word)
        for said in (_said(word, language) if is_written_form(word, language) else [word])
    )


def _said(word: str, language: str | None) -> list[str]:
    return normalise(word, language or "").split()
