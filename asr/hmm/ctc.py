"""CTC as one more topology, so that every graph and search serves a CTC model too."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from asr.errors import AsrError, listing
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.hmm.speller import Lexicon, Speller, folded
from asr.text.adapter_names import adapter_for, language_of
from asr.text.languages import is_language
from asr.text.lm.ngrams import UNKNOWN
from asr.text.normalisation import normalise
from asr.text.tokens import FREE_TEXT, is_event, plain

_DOUBLED = " again"  # ends the name of a letter's HMM before the same letter
_NEVER = -math.inf
# From a letter, and then from the blank after it: to the letter, to that blank, and out.
_LETTER = [[0.0, 0.0, 0.0], [_NEVER, 0.0, 0.0]]
_BEFORE_ITSELF = [[0.0, 0.0, _NEVER], [_NEVER, 0.0, 0.0]]
_ANY_LETTERS = [[0.0, 0.0, 0.0], [0.0, 0.0, 0.0]]


class CtcTopology(HmmSet):
    """Each letter's HMM is the letter and then, optionally, the blank that they all share.

    The silence is likewise the delimiter and the blank. It must lie between words and may follow
    the last, and blanks may come before the first. The word `<unk>` stands for any letters,
    by one more unit after the tokens'.

    Args:
        tokens: each unit's text. It is empty for the blank, the delimiter and special tokens.
        delimiter: the unit between words, which is the blank if there is no other.
        adapter: the language adapter that a multilingual model was opened with.
    """

    blank: int

    def __init__(
        self,
        lexicon: Mapping[str, Sequence[Sequence[str]]],
        tokens: Sequence[str],
        blank: int,
        delimiter: int,
        speller: Speller | None = None,
        adapter: str | None = None,
    ) -> None:
        letters = {token: unit for unit, token in enumerate(tokens) if token}
        hmms = {SILENCE: (delimiter, _LETTER), UNKNOWN: (len(tokens), _ANY_LETTERS)}
        hmms |= {letter: (unit, _LETTER) for letter, unit in letters.items()}
        hmms |= {letter + _DOUBLED: (unit, _BEFORE_ITSELF) for letter, unit in letters.items()}
        table = np.concatenate([moves for _, moves in hmms.values()])
        tying = np.array([[unit, blank] for unit, _ in hmms.values()]).reshape(-1, 1, 1, 1)
        speller = speller or LetterSpeller({}, [*letters])
        super().__init__(lexicon, [*hmms], [2] * len(hmms), table, 1.0, "last", speller, tying)
        self.tokens, self.blank, self.delimiter = list(tokens), blank, delimiter
        self.labels = [name.removesuffix(_DOUBLED) for name in self.names]
        self.letters = np.array([*letters.values()])
        self.adapter, self.has_phones = adapter, isinstance(speller, PhoneSpeller)

    def speaking(self, language: str) -> tuple["CtcTopology", str]:
        """The same for speech in that language, and the language's usual code."""
        if self.adapter and adapter_for(language, [self.adapter]) == language:
            language = language_of(language)
        if isinstance(self.speller, PhoneSpeller) and is_language(language):
            return self.replace(speller=self.speller.replace(language=language)), language
        return self, language

    @cached_property
    def with_filler(self) -> HmmSet:
        return self.replace(lexicon=self.lexicon | {FREE_TEXT: [[UNKNOWN]]})


class LetterSpeller(Speller):
    """Spells with a CTC model's letters, in whichever case and form of accents it has them.

    Args:
        entries: words that sound as if they were spelled otherwise.
    """

    def __init__(self, entries: Mapping[str, Sequence[Sequence[str]]], letters: list[str]) -> None:
        super().__init__(entries, "letters")
        self.letters, self._known = letters, {*letters}

    def unlisted(self, words: Iterable[str]) -> list[str]:
        return []  # no spelling is a guess

    def __call__(self, words: Sequence[str]) -> Lexicon:
        spelled, failures = {}, []
        for word in words:
            variants = self.entries[self._folded[folded(word)]] if self.lists(word) else [[word]]
            try:
                spelled[word] = [self._spelled("".join(variant), word) for variant in variants]
            except AsrError as error:
                failures.append(str(error))
        if failures:
            raise AsrError(f"{listing(failures)}. Spell each as it is said.")
        return spelled

    def _spelled(self, text: str, word: str) -> list[str]:
        parts = "" if is_event(text) else plain(text)
        names = [name for character in parts for name in self._letters_of(character, word)]
        while names and names[0] == SILENCE:
            del names[0]
        while names and names[-1] == SILENCE:
            del names[-1]
        if not names:
            raise AsrError(f"{word!r} has none of the model's letters")
        return _hmm_names(names)

    def _letters_of(self, character: str, word: str) -> list[str]:
        apart = unicodedata.normalize("NFD", character)
        bare = "".join(part for part in apart if not unicodedata.combining(part))
        for form in (character, apart, bare):
            for cased in (form, form.lower(), form.upper()):
                if cased in self._known:
                    return [cased]
                if {*cased} <= self._known:
                    return [*cased]
        if normalise(character, "letters"):
            raise AsrError(f"{word!r} has {character!r}, which is none of the model's letters")
        return [SILENCE] if character in "-_ " else []


class PhoneSpeller(Speller):
    """Spells with a CTC model's `phones`. Without a `language`, each of them is also a word."""

    def lists(self, word: str) -> bool:
        return super().lists(word) or self._is_phone(word)

    def _is_phone(self, word: str) -> bool:
        return self.language is None and word in self.phones and not super().lists(word)

    def __call__(self, words: Sequence[str]) -> Lexicon:
        if self.language is None and (unlisted := self.unlisted(words)):
            raise AsrError(
                f"This model hears phones, and has none for {listing(unlisted)}. "
                "Give the language that is spoken, or a lexicon."
            )
        spelled = super().__call__([word for word in words if not self._is_phone(word)])
        return {word: [*map(_hmm_names, spelled.get(word, [[word]]))] for word in words}


def _hmm_names(tokens: Sequence[str]) -> list[str]:
    """A blank must part a token from the same one after it."""
    pairs = [pair for pair in zip(tokens, [*tokens[1:], None], strict=True) if {*pair} != {SILENCE}]
    return [token + _DOUBLED * (token == after) for token, after in pairs]
