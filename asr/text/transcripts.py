"""Transcripts as people type them, made the words that are trained on, aligned and scored."""

import re
from collections.abc import Callable

from asr.text.normalisation import is_written_form, normalise
from asr.text.tokens import bare_words, is_event

# What may follow a number, and changes how it is read.
_SEQUEL = re.compile(r"(?i)[%°$€£].*|thousand|[mb]illion|trillion|mil|(m|b|tr)il[hi](ão|ões)|[mb]i")


def spoken_words(
    text: str, language: str | None, is_listed: Callable[[str], bool] = lambda _: False
) -> list[str]:
    """Quantities, symbols and abbreviations are written out, if the language has rules for them.

    Whole numbers stay, as they are pronounced well and may be labels. So do listed words.
    """
    words, found = bare_words(text)[::-1], []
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


def scored_words(text: str, language: str | None) -> list[str]:
    """With whole numbers written out too, so that 5 and five are no error."""
    return [
        said
        for word in spoken_words(text, language)
        if not is_event(word)
        for said in (_said(word, language) if is_written_form(word, language) else [word])
    ]


def _said(word: str, language: str | None) -> list[str]:
    return normalise(word, language or "").split()
