"""All that can be asked of Whisper about one clip. It is encoded once, and no token runs twice."""

import math
import re
from collections.abc import Sequence
from copy import copy
from itertools import groupby, pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy import ndarray

from asr.decoding.hypothesis import Hypothesis, Span
from asr.decoding.whisper.free_search import Draft, FreeSearch, Text
from asr.decoding.whisper.grammar_search import Said
from asr.decoding.whisper.guides import Guide, Match
from asr.decoding.whisper.timing import (
    FRAME,
    NEAR,
    phrases_in,
    spoken_frames,
    without_long_pauses,
    word_frames,
)
from asr.decoding.whisper.tree import Steps, Tokens, TokenTree
from asr.decoding.whisper.vocabulary import Vocabulary
from asr.media.detector import speech_in
from asr.text.tokens import FREE_TEXT

SAMPLE_RATE = 16_000
_SEQUEL = 2  # tokens after a change, whose scores it also moves
_GUIDED_WIDTH, _GUIDED_BEAM = 4, 4.0
_FRAME = round(FRAME * SAMPLE_RATE)
_TOKENS = 20, 30  # at most in a clip: at its start, and for each second


class Hearing(Protocol):
    """Whisper's networks, in any runtime."""

    seconds: float  # the most that it hears at once
    longest: int  # tokens, with the prompt
    is_padded: bool  # whether it has a summary of the silence that it expects behind a clip

    @property
    def vocabulary(self) -> Vocabulary: ...

    def shares_with(self, front_end: Any) -> bool:
        """Whether that one's frames are its own encoder's."""

    def steps(self, samples: ndarray, frames: Any = None, is_exact: bool = False) -> Steps:
        """
        Args:
            frames: what a first pass with the same encoder has made of the samples.
            is_exact: pad the sound to its full length, as in Whisper's training. It is far slower.
        """


class Written(NamedTuple):
    """A word of a free transcript, with its capitals and punctuation."""

    text: str
    tokens: slice
    confidence: float
    is_listed: bool  # by the user, and spelt as given there


class Heard:
    """`language` is a user's code. Without one it is detected."""

    def __init__(
        self,
        hearing: Hearing,
        samples: ndarray,
        language: str | None,
        frames: Any = None,
        is_exact: bool = False,
    ) -> None:
        self.hearing, self.vocabulary = hearing, hearing.vocabulary
        self._samples, self._first, self.speech = samples, 0, speech_in(samples, SAMPLE_RATE)
        self._spoken = spoken_frames(samples, SAMPLE_RATE, self.speech)
        self.phrases = phrases_in(samples, SAMPLE_RATE, self.speech)
        self._kept = np.arange(max(1, len(samples) // _FRAME))  # the frames that Whisper is given
        if not is_exact and hearing.is_padded:
            self._kept = without_long_pauses(self._spoken, len(self._kept))
            if len(self._kept) < len(samples) // _FRAME:
                samples = samples[(self._kept[:, None] * _FRAME + np.arange(_FRAME)).ravel()]
                frames = None if frames is None else frames[self._kept]
        self.tree = TokenTree(hearing.steps(samples, frames, is_exact))
        if language is None and (known := self.vocabulary.marks["languages"]):
            scores = self.tree.following((*self.vocabulary.marks["start"],))
            language = max(known, key=lambda code: scores[known[code]])
        self.language, self.prompt = language, self.vocabulary.prompt(language)
        self._most = _TOKENS[0] + round(_TOKENS[1] * len(samples) / SAMPLE_RATE)

    @property
    def longest(self) -> int:
        """In tokens, after the prompt."""
        return min(self._most, self.hearing.longest - len(self.prompt) + 1)

    def freely(self, count: int = 1, guides: Sequence[Guide] = ()) -> list[Hypothesis]:
        """Its own best transcripts, whose words keep their capitals and punctuation."""
        return [*map(self.written, self.texts(count, guides))]

    def texts(
        self, count: int = 1, guides: Sequence[Guide] = (), draft: Draft | None = None
    ) -> list[Text]:
        search = FreeSearch(self.tree, self.prompt, self.vocabulary, count, guides=guides)
        if guides:
            search = search._replace(width=max(count, _GUIDED_WIDTH), beam=_GUIDED_BEAM * count)
        return search._replace(draft=draft or search.draft)(self.longest)[:count]

    def greedily(self, longest: int, draft: Draft = lambda tokens: ()) -> Text:
        """Its own transcript, or so many tokens of it."""
        search = FreeSearch(self.tree, self.prompt, self.vocabulary, draft=draft)
        return search(min(longest, self.longest))[0]

    def hinted(self, text: Tokens) -> "Heard":
        """The same, as if that text had been said before."""
        if not text or self.vocabulary.earlier is None or len(text) > self.hearing.longest // 3:
            return self
        other = copy(self)
        other.prompt = (self.vocabulary.earlier, *text, *self.prompt)
        return other

    def part(self, start: float, end: float) -> "Heard":
        """The sound around those seconds, heard by itself. Its frames count as this one's do."""
        first, last = max(0, round((start - NEAR) / FRAME)), round((end + NEAR) / FRAME)
        other = Heard(self.hearing, self._samples[first * _FRAME : last * _FRAME], self.language)
        other._first = first
        return other

    def written(self, text: Text) -> Hypothesis:
        words = self.words_of(text)
        spans = self.spans([Said(word.text, word.tokens.start) for word in words], text.tokens)
        return Hypothesis([own for span in spans for own in span.split()], text.rank)

    def words_of(self, text: Text) -> list[Written]:
        """A phrase of the user's counts as one."""
        tokens, decoded, words = text.tokens, self.vocabulary.text, []
        matches: list[Match] = [own for state in text.states for own in getattr(state, "done", ())]
        firsts = [
            place
            for place, piece in enumerate(map(self.vocabulary.piece, tokens))
            if piece[:1].isspace() or not place
            if not any(own.first < place < own.last for own in matches)
        ]
        scores = self.tree.scores(self.prompt, tokens) * [*map(self.vocabulary.is_spoken, tokens)]
        for first, last in pairwise([*firsts, len(tokens)]):
            parts, done = list[str](), first
            for own in (own for own in matches if first <= own.first < last):
                parts, done = [*parts, decoded(tokens[done : own.first]), own.text], own.last
            if label := "".join([*parts, decoded(tokens[done:last])]).strip():
                confidence = math.exp(scores[first:last].sum())
                words.append(Written(label, slice(first, last), confidence, bool(parts)))
        return words

    def rewritten(
        self, text: Text, changes: Sequence[tuple[slice, list[str]]]
    ) -> list[tuple[list[str], float]]:
        """For each change to the `words_of` a text, how it is best written and what it gains."""
        words, tokens, vocabulary = self.words_of(text), text.tokens, self.vocabulary
        edges = [
            *(word.tokens.start for word in words),
            len(tokens) - (tokens[-1] == vocabulary.end),
        ]
        trials = []
        for place, others in changes:
            first, last = edges[place.start], edges[place.stop]
            marks = (
                re.findall(r"\W+$", words[place.stop - 1].text) if words[place] and others else []
            )
            lower = [word.lower() for word in others]
            forms = {" ".join(own) + "".join(marks) for own in (lower, map(str.capitalize, lower))}
            forms |= {form.capitalize() for form in forms}
            own = [(form, vocabulary.tokens([form and f" {form}"])[0]) for form in sorted(forms)]
            after = tokens[last : last + _SEQUEL]
            rows = {form: (tokens[:first] + new + after)[: self.longest] for form, new in own}
            trials.append((rows, tokens[: last + len(after)]))
        self.tree.grow(self.prompt + row[:-1] for rows, _ in trials for row in rows.values())

        def total(row: Tokens) -> float:
            return float(self.tree.scores(self.prompt, row).sum())

        best = [
            max((total(row) - total(old), f) for f, row in rows.items()) for rows, old in trials
        ]
        return [(form.split(), gain) for gain, form in best]

    def no_speech(self) -> float:
        """The log probability of Whisper's own token for that."""
        start, token = (*self.vocabulary.marks["start"],), self.vocabulary.no_speech
        return -math.inf if token is None else float(self.tree.following(start)[token])

    def spans(self, words: Sequence[Said], tokens: Tokens) -> list[Span]:
        """A word is as sure as its tokens, punctuation apart."""
        if not words:
            return []
        scores = self.tree.scores(self.prompt, tokens)
        attention = self.tree.attention(self.prompt, tokens)
        groups = [[*own] for _, own in groupby(words, lambda said: said.first)]
        spans, rows = [], []
        edges = pairwise([*(group[0].first for group in groups), len(tokens)])
        for group, (first, last) in zip(groups, edges, strict=True):
            places = [i for i in range(first, last) if self.vocabulary.is_spoken(tokens[i])] or [
                first
            ]
            for said in group:
                is_free = said.word == FREE_TEXT
                label = self.vocabulary.text(tokens[first:last]).strip() if is_free else said.word
                spans.append(Span(label, 0, 0, math.exp(scores[places].sum()), is_free=is_free))
                rows.append(attention[places].mean(0))
        shares = np.stack(rows)[:, np.searchsorted(self._kept, self._spoken)]
        for span, frames in zip(spans, word_frames(shares, self._spoken), strict=True):
            span.start, span.end = (self._first + frame for frame in frames)
        return spans
