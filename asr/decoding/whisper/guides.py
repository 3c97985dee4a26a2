"""What steers Whisper's free search: a user's words, and a user's language model.

A guide follows each path with a state of its own, and adds to the path's rank. Nothing earns twice,
since Whisper repeats itself at no cost once it has begun to.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from asr.decoding.whisper.tree import Tokens
from asr.decoding.whisper.vocabulary import Vocabulary
from asr.decoding.whisper.writing import Branch
from asr.text.lm.ngrams import START, NGrams
from asr.text.normalisation import normalise
from asr.text.word_lists import Entry

_BOOST, _FEW = 2.0, 100  # nats for each token of an entry, in a list of up to so many
_CROWDING = 0.15  # of the log of a list's further size, which is taken from that
_LM_WEIGHT, _USUAL_WORD, _UNKNOWN_WORD = 0.4, -6.0, -14.0  # log probabilities


class Guide(Protocol):
    start: Any

    def offers(self, state: Any) -> Iterator[Branch]:
        """Tokens that should be tried, however little Whisper expects them."""

    def after(self, state: Any, tokens: Tokens) -> Any:
        """The state after the last of these."""

    def bonus(self, state: Any) -> float:
        """What it has earned."""

    def hope(self, state: Any) -> float:
        """What it has been lent, and may yet lose."""


class Match(NamedTuple):
    text: str
    first: int  # token
    last: int  # the one after it


class _Spotting(NamedTuple):
    done: tuple[Match, ...] = ()
    earned: int = 0  # tokens, of those
    open: tuple[tuple[Branch, int], ...] = ()  # entries that have begun, with their first tokens
    length: int = 0


class WordGuide:
    """Each token of an entry earns a bonus, which is taken back unless the entry is finished."""

    start = _Spotting()

    def __init__(self, entries: Sequence[Entry], vocabulary: Vocabulary) -> None:
        self._vocabulary, self._root = vocabulary, Branch()
        self._boost = _BOOST - _CROWDING * math.log(max(1, len(entries) / _FEW))
        for entry in entries:
            for text in entry.text, *entry.sounds_like:
                forms = {text, text.lower(), text[0].upper() + text[1:], text.lower().title()}
                forms |= {text.capitalize()}
                leads = (" ", "") if vocabulary.is_unspaced(text) else (" ",)
                for tokens in vocabulary.tokens([lead + form for form in forms for lead in leads]):
                    self._root.add(tokens, entry.text)

    def offers(self, state: _Spotting) -> Iterator[Branch]:
        return (branch for branch in (self._root, *dict(state.open)) if branch.children)

    def after(self, state: _Spotting, tokens: Tokens) -> _Spotting:
        (done, earned, begun, _), place = state, len(tokens) - 1
        if not self._vocabulary.continues_word(tokens[-1]):
            for branch, first in begun:  # the longest first
                if branch.words:
                    kept = tuple(match for match in done if match.last <= first)
                    if all(match.first >= first for match in done[len(kept) :]):
                        done = *kept, Match(branch.words[0], first, place)
                        earned = sum({m.text: m.last - m.first for m in reversed(done)}.values())
                        break
        onward = (
            (own.children.get(tokens[-1]), first) for own, first in (*begun, (self._root, place))
        )
        return _Spotting(
            done, earned, tuple((own, first) for own, first in onward if own), place + 1
        )

    def bonus(self, state: _Spotting) -> float:
        return self._boost * state.earned

    def hope(self, state: _Spotting) -> float:
        settled = state.done[-1].last if state.done else 0
        return self._boost * (state.length - max(settled, state.open[0][1]) if state.open else 0)


def word_guides(entries: Sequence[Sequence[Any]], vocabulary: Vocabulary) -> list[Guide]:
    """None for no entries."""
    return [WordGuide([Entry(*own) for own in entries], vocabulary)] if entries else []


class _History(NamedTuple):
    words: tuple[str, ...] = (START,)
    first: int = 0  # token of the word that has not ended
    score: float = 0.0
    pairs: frozenset[tuple[str | None, ...]] = frozenset()  # of words, so far


class LmGuide:
    """Each word earns as much as it is likelier than a usual one. Unknown ones stay possible."""

    start = _History()

    def __init__(self, lm: NGrams, vocabulary: Vocabulary, language: str | None) -> None:
        self._lm, self._vocabulary, self._language = lm, vocabulary, language or "en"
        self._spellings = {word.casefold(): word for word in reversed(lm.words)}

    def offers(self, state: _History) -> Iterator[Branch]:
        return iter(())

    def after(self, state: _History, tokens: Tokens) -> _History:
        piece = self._vocabulary.piece(tokens[-1])
        if not (piece[:1].isspace() or tokens[-1] == self._vocabulary.end):
            return state
        (words, _, score, pairs), written = state, self._vocabulary.text(tokens[state.first : -1])
        for said in normalise(written, self._language).split():
            for part in [said] if said.casefold() in self._spellings else said.split("-"):
                word = self._spellings.get(part.casefold())
                own = self._lm.log_probability(word, words) if word else -math.inf
                gain, pair = max(own, _UNKNOWN_WORD) - _USUAL_WORD, (*words[-1:], word)
                score, pairs = score + (min(gain, 0) if pair in pairs else gain), pairs | {pair}
                words = (*words, word)[-self._lm.order :] if word else ()
        is_over = written.endswith((".", "?", "!"))
        return _History((START,) if is_over else words, len(tokens) - 1, score, pairs)

    def bonus(self, state: _History) -> float:
        return _LM_WEIGHT * state.score

    def hope(self, state: _History) -> float:
        return 0.0
