"""A first pass's opinion of words that another pass proposes."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast
from weakref import WeakKeyDictionary, proxy

import numpy as np
from numpy import ndarray

from asr.decoding.continuous import SentenceDecoder, forced
from asr.decoding.dictation.decoder import Dictation
from asr.decoding.hypothesis import Hypothesis, misfits, spread, with_free_text
from asr.hmm.hmm_set import HmmSet
from asr.text.tokens import FREE_TEXT

_NATS = 20.0  # for a misfit of 1, beside the HMMs' transitions


class Judges:
    """What the `Judge` of each clip shares."""

    def __init__(self, decoder: SentenceDecoder, hmms: HmmSet) -> None:
        self.decoder, self.hmms = decoder, hmms
        self.lm = decoder.lm if isinstance(decoder, Dictation) else None

    @cached_property
    def spellings(self) -> dict[str, str]:
        """Of the words that the search can give."""
        return {word.casefold(): word for word in self.decoder.vocabulary(self.hmms) or ()}

    @cached_property
    def rarest(self) -> int:
        """The word that stands in for unknown ones."""
        assert self.lm is not None
        own = self.lm.histories
        return int(own.words[own.entries[own.log_probabilities[: own.first[1]].argmin()]])


_judges = WeakKeyDictionary[SentenceDecoder, Judges]()


def judges_of(decoder: SentenceDecoder, hmms: HmmSet) -> Judges:
    if (known := _judges.get(decoder)) is None or known.hmms is not hmms:
        known = _judges[decoder] = Judges(cast(SentenceDecoder, proxy(decoder)), hmms)
    return known


class ClipJudge:
    """A `Judge` of (frames, units) scores, and of some words that it will be asked about."""

    def __init__(self, judges: Judges, scores: ndarray, words: Sequence[str]) -> None:
        self._judges, self._scores = judges, scores
        known, lexicon = judges.spellings, judges.hmms.lexicon
        own = judges.hmms.replace(lexicon={w: lexicon[known[w]] for w in words if w in known})
        own = own.with_words(words, skip_unknown=True)
        if unspelled := {*words} - own.lexicon.keys():
            own, units = own.with_filler, own.num_units
            own = own.replace(
                lexicon=own.lexicon | dict.fromkeys(unspelled, own.lexicon[FREE_TEXT])
            )
            self._scores = with_free_text(scores) if own.num_units > units else scores
        self._hmms = own

    def knows(self, word: str) -> bool:
        return word in self._judges.spellings or not self._judges.spellings

    def log_probability(self, words: Sequence[str]) -> float:
        if not (lm := self._judges.lm):
            return 0.0
        index, known = self._judges.hmms.word_index, self._judges.spellings
        return lm.log_probability(
            [index[known[w]] if w in known else self._judges.rarest for w in words]
        )

    def aligned(self, words: Sequence[str], start: int, end: int | None) -> Hypothesis | None:
        decoder, scores = self._judges.decoder, np.ascontiguousarray(self._scores[start:end])
        for found in forced(words, decoder.usual_misfit).search([scores].copy, self._hmms):
            found.score = (found.score - decoder.word_penalty * len(words)) / decoder.lm_scale
            return found
        return None


def misfit_lead(judges: Judges, scores: ndarray, words: list[str], others: list[str]) -> float:
    """How much better some words suit (frames, units) than others, in frames of a misfit of 1."""
    fits = -_NATS * misfits(scores.max(1, keepdims=True) - scores, spread(scores)[:, None])
    judge = ClipJudge(judges, fits, sorted({*words, *others}))
    first, second = (judge.aligned(own, 0, None) for own in (words, others))
    if not (first and second):
        return len(scores) * (bool(first) - bool(second))
    return (first.score - second.score) * judges.decoder.lm_scale / _NATS
