"""Two passes over open speech. Whisper writes, and where the first pass disagrees both are weighed.

Whisper hears better, but misspells, loops and invents. The first pass has a lexicon and the user's
text, and every one of its words must have its sound. It also gives the result its times.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate, chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from asr.decoding.hypothesis import Hypothesis, Span
from asr.decoding.whisper.drafts import draft_of
from asr.decoding.whisper.free_search import Text
from asr.decoding.whisper.guides import Guide
from asr.decoding.whisper.heard import Heard, Written
from asr.text.edits import unedited
from asr.text.normalisation import normalise
from asr.text.tokens import FREE_TEXT

_FAR = 30.0  # nats for each disputed word; a greater lead in sound counts for no more


class Judge(Protocol):
    """The first pass, on one clip. It takes words in any case."""

    def aligned(self, words: Sequence[str], start: int, end: int | None) -> Hypothesis | None:
        """Between two frames, with a score in nats. None if the words do not fit there."""

    def log_probability(self, words: Sequence[str]) -> float:
        """Of a sentence, under its language model."""

    def knows(self, word: str) -> bool: ...


class Leads(NamedTuple):
    """Of the first pass's words over Whisper's. Also the weights of those, beside Whisper's own."""

    sound: float
    language: float
    unknown: float  # the number of Whisper's words that the language model lacks
    bias: float = 1.0


WEIGHTS = Leads(sound=0.3, language=0.3, unknown=1.0, bias=-1.0)


class Dispute(NamedTuple):
    ours: slice  # of the first pass's words
    theirs: slice  # of Whisper's
    rewritten: list[str]  # ours, with the capitals and punctuation that Whisper would give them
    whisper: float  # its own score for ours, less that for its own
    leads: Leads

    def odds(self, weights: Sequence[float]) -> float:
        return self.whisper + float(np.dot(self.leads, weights))


class Disputes:
    """
    Args:
        spoken: gives the words that are said for one that is written.
    """

    def __init__(
        self,
        first: Hypothesis,
        heard: Heard,
        text: Text,
        judge: Judge,
        spoken: Callable[[str], list[str]],
    ) -> None:
        self._first, self._judge, self._spoken, self._score = first.words, judge, spoken, text.rank
        self._ours = [word.label.casefold() for word in first.words]
        self._theirs = heard.words_of(text)
        places = [*self._places()]
        changes = [(theirs, [w.label for w in first.words[ours]]) for ours, theirs in places]
        self.found = [
            Dispute(*place, *rewritten, self._leads(*place))
            for place, rewritten in zip(places, heard.rewritten(text, changes), strict=True)
        ]

    def _said(self, words: Sequence[Written]) -> list[str]:
        return [said for word in words for said in self._spoken(word.text)]

    def _places(self) -> Iterator[tuple[slice, slice]]:
        """The stretches between the written words whose every part both passes have."""
        parts = [self._spoken(word.text) for word in self._theirs]
        same = unedited(self._ours, [part for own in parts for part in own])
        ours = theirs = 0
        starts = accumulate(map(len, parts), initial=0)
        for index, (own, start) in enumerate(zip(parts, starts, strict=False)):
            found = [same.get(start + step, -1) for step in range(len(own))]
            if own and found[0] >= 0 and found == [*range(found[0], found[0] + len(own))]:
                yield from self._disputed(slice(ours, found[0]), slice(theirs, index))
                ours, theirs = found[-1] + 1, index + 1
        yield from self._disputed(slice(ours, len(self._ours)), slice(theirs, len(parts)))

    def _disputed(self, ours: slice, theirs: slice) -> Iterator[tuple[slice, slice]]:
        """A user's own words, and the same letters spaced otherwise, are left to Whisper."""
        words = self._theirs[theirs]
        is_same = "".join(self._ours[ours]) == "".join(self._said(words))
        if not (is_same or any(word.is_listed for word in words)):
            yield ours, theirs

    def _leads(self, ours: slice, theirs: slice) -> Leads:
        before, after = self._ours[: ours.start], self._ours[ours.stop :]
        start = self._first[ours.start - 1].start if before else 0
        end = self._first[ours.stop].end if after else None
        both = self._ours[ours], self._said(self._theirs[theirs])
        fits = [self._judge.aligned([*before[-1:], *own, *after[:1]], start, end) for own in both]
        sounds = [-1e9 if fit is None else fit.score for fit in fits]
        languages = [self._judge.log_probability([*before, *own, *after]) for own in both]
        # Words that have no room at all are a loop or an invention, however sure Whisper is.
        far = _FAR * (max(map(len, both)) + (fits[1] is None))
        unknown = sum(not self._judge.knows(word) for word in both[1])
        return Leads(
            min(max(sounds[0] - sounds[1], -far), far), languages[0] - languages[1], unknown
        )

    def words(self, choices: Sequence[bool]) -> list[str]:
        """As they are written, given whether the first pass wins each dispute."""
        return [word.label for word in self._chosen(choices, [0.0] * len(choices))]

    def _chosen(self, choices: Sequence[bool], odds: Sequence[float]) -> list[Span]:
        """Each has the chance that it is right, as far as Whisper and the disputes say."""
        words = [Span(word.text, 0, 0, (1 + word.confidence) / 2) for word in self._theirs]
        for dispute, is_ours, own in reversed([*zip(self.found, choices, odds, strict=True)]):
            chance = 0.5 + 0.5 * math.tanh((own if is_ours else -own) / 4)
            pairs = [(word.text, word.confidence) for word in self._theirs[dispute.theirs]]
            if is_ours:
                confidences = (word.confidence for word in self._first[dispute.ours])
                pairs = [*zip(dispute.rewritten, confidences, strict=True)]
            words[dispute.theirs] = [Span(text, 0, 0, chance * sure) for text, sure in pairs]
        return words

    def settled(self, weights: Sequence[float], count: int) -> list[Hypothesis]:
        """The best sentence, and then those in which one of the closest disputes goes otherwise."""
        odds = [dispute.odds(weights) for dispute in self.found]
        best, found = self._score + sum(max(own, 0) for own in odds), []
        for other in [None, *np.argsort(np.abs(odds)).tolist()][:count]:
            choices = [(own > 0) != (index == other) for index, own in enumerate(odds)]
            if (words := self._timed(self._chosen(choices, odds))) is not None:
                found.append(Hypothesis(words, best - (0 if other is None else abs(odds[other]))))
        return found

    def _timed(self, words: list[Span]) -> list[Span] | None:
        """Punctuation that stands alone joins the word before it."""
        parts = [self._spoken(word.label) for word in words]
        if not (aligned := self._judge.aligned([part for own in parts for part in own], 0, None)):
            return None
        spans, timed = aligned.words[::-1], list[Span]()
        for word, own in zip(words, parts, strict=True):
            if mine := [spans.pop() for _ in own]:
                phones = [phone for span in mine if span.label != FREE_TEXT for phone in span.parts]
                timed.append(replace(word, start=mine[0].start, end=mine[-1].end, parts=phones))
            elif timed:
                timed[-1].label += f" {word.label}"
        return timed


class OpenSpeech(NamedTuple):
    """
    Attributes:
        judge: gives one for a clip, and the words that it will be asked about.
        is_known: whether the first pass's search has a word, which then keeps its hyphens.
    """

    judge: Callable[[Any, list[str]], Judge]
    is_known: Callable[[str], bool]
    weights: Sequence[float] = WEIGHTS
    guides: Sequence[Guide] = ()

    def disputes(self, clip: Any, first: Hypothesis, heard: Heard) -> Disputes:
        @cache
        def spoken(written: str) -> list[str]:
            words = normalise(written, heard.language or "en").casefold().split()
            return [p for w in words for p in ([w] if self.is_known(w) else w.split("-")) if p]

        ours = [word.label.casefold() for word in first.words]
        (text,) = heard.texts(1, self.guides, draft_of(ours, heard.vocabulary))
        written = [*ours, *(word.text for word in heard.words_of(text))]
        judge = self.judge(clip, [*dict.fromkeys([*ours, *chain(*map(spoken, written))])])
        return Disputes(first, heard, text, judge, spoken)
