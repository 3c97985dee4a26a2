"""Whisper's tokens: those of words, and those that tell it what to do."""

import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import TypedDict

from asr.decoding.whisper.tree import Tokens
from asr.errors import AsrError
from asr.text.byte_pairs import tokeniser_of
from asr.text.languages import whisper_code

# The last is what a part of a character's bytes reads as.
_UNSPACED = "CJK", "HIRAGANA", "KATAKANA", "THAI", "LAO", "KHMER", "MYANMAR", "REPLACEMENT"


class Marks(TypedDict):
    """The special tokens. A prompt is the `start`, any one of the `languages`, and the `task`."""

    start: list[int]
    languages: dict[str, int]
    task: list[int]
    end: int
    suppressed: list[int]  # that a free transcript never has
    never_first: list[int]
    is_plain: bool  # whether the start shows it words with no capitals or punctuation


class Vocabulary:
    """
    Args:
        tokenizer: as the `tokenizers` library writes one.
        name: of the model, for messages.
    """

    def __init__(self, tokenizer: str, marks: Marks, name: str) -> None:
        self._tokenizer, self.marks, self.name = tokeniser_of(tokenizer, name), marks, name
        self.end = marks["end"]
        self.piece = cache(lambda token: self.text([token]))
        silent = map(self._tokenizer.token_of, ("<|nospeech|>", "<|nocaptions|>"))
        self.no_speech: int | None = next(filter(None, silent), None)
        self.earlier: int | None = self._tokenizer.token_of("<|startofprev|>")
        added = self._tokenizer.added.values()
        self.unspoken = sorted({*marks["suppressed"], *added} - {self.end})

    def tokens(self, texts: Sequence[str]) -> list[Tokens]:
        return [*map(self._tokenizer.encode, texts)]

    def text(self, tokens: Sequence[int]) -> str:
        return self._tokenizer.decode(tokens)

    def is_spoken(self, token: int) -> bool:
        """Whether it has letters or digits, or a part of one's bytes."""
        return any(own.isalnum() or own == "\ufffd" for own in self.piece(token))

    def continues_word(self, token: int) -> bool:
        first = self.piece(token)[:1]
        return first.isalnum() and not self.is_unspaced(first)

    @staticmethod
    def is_unspaced(text: str) -> bool:
        """Whether it begins in a script that has no spaces between words."""
        return unicodedata.name(text[0], "").startswith(_UNSPACED)

    def prompt(self, language: str | None) -> Tokens:
        """`language` is a user's code. A model of one language needs none."""
        known, code = self.marks["languages"], whisper_code(language)
        if not known:
            return *self.marks["start"], *self.marks["task"]
        if code not in known:
            raise AsrError(
                f"{self.name} does not know the language {language!r}. "
                f"It knows {', '.join(sorted(known))}."
            )
        return *self.marks["start"], known[code], *self.marks["task"]
