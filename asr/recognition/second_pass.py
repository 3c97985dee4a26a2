"""Asking Whisper about a sentence of which the first pass is not sure.

Whisper searches the same grammar, or else the first pass's best words. The first pass aligns what
it finds, so every result has its times, and the two passes' scores and confidences are joined.
In open speech Whisper always writes, and `disputes` settles where they differ.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import soxr
from numpy import ndarray

from asr.decoding.hypothesis import Hypothesis, Span, share_out
from asr.decoding.whisper.heard import SAMPLE_RATE, Heard, Hearing, Reading
from asr.decoding.whisper.judging import CLIP_ODDS
from asr.decoding.whisper.writing import Writing
from asr.errors import complain
from asr.recognition.confidence import Calibrator, calibrate
from asr.recognition.disputes import OpenSpeech
from asr.text.grammar.word_graph import WordGraph
from asr.text.tokens import FREE_TEXT, bare_words

Sentence = tuple[str, ...]

_SURE = 0.97  # the confidence of a sentence's least sure word, from which Whisper is not asked
_WORD = 0.2  # seconds of pause that may hide one, since models learn other talk as silence
_SUREST = 1e-4  # so that one pass cannot overrule the other
_FIRST, _SECOND = 0.15, 1.2  # the weights of both passes' log odds


@dataclass(frozen=True)
class SecondPass:
    """
    Attributes:
        language: the code of what is spoken, or None to detect it.
        scale: gives the first pass's nats for one of Whisper's, in a clip.
        only_ranks: as `WhisperPass` explains.
        dictation: is there if the first pass takes open speech.
        grammar: gives it as Whisper would write it in a language.
        align: gives the first pass's hypotheses for sentences of the grammar in a clip.
        frames: gives a clip's, if the first pass has Whisper's own encoder.
        calibration: the first pass's.
    """

    hearing: Hearing
    sample_rate: int
    language: str | None
    scale: Callable[[Any], float]
    n_best: int | None = None
    only_ranks: bool = False
    dictation: OpenSpeech | None = None
    grammar: Callable[[str | None], Writing] | None = None
    align: Callable[[list[Sentence], Any], list[Hypothesis]] = lambda sentences, clip: []
    frames: Callable[[Any], Any] = lambda clip: None
    calibration: Calibrator | None = None

    def is_needed(self, clip: Any, found: Sequence[Hypothesis], weight: float) -> bool:
        """`weight` is what is left of the best one's confidence for the sound around it."""
        if self.only_ranks:
            return len(found) > 1
        if self.dictation:
            return bool(found[0].words)
        words = found[0].words
        is_sure = weight * min((word.confidence for word in words), default=0) >= _SURE
        pauses = (clip.seconds(b.start) - clip.seconds(a.end) for a, b in pairwise(words))
        return not is_sure or FREE_TEXT in _sentence(found[0]) or max(pauses, default=0) >= _WORD

    def __call__(
        self, clip: Any, found: list[Hypothesis], samples: ndarray | None = None
    ) -> list[Hypothesis]:
        """The best first. Whisper hears the `samples`, or else the clip's."""
        frames = self.frames(clip) if samples is None else None
        if not (heard := self.heard(clip.samples if samples is None else samples, frames)):
            return found
        if self.dictation:
            disputes = self.dictation.disputes(clip, found[0], heard)
            return disputes.settled(self.dictation.weights, self.n_best or 1) or found
        readings = self._readings(heard, found)
        known = {_sentence(each): each for each in reversed(found)}
        new = [own for own in dict.fromkeys(map(_sentence_of, readings)) if own not in known]
        aligned = self.align(new, clip) if new else []
        if self.calibration:
            calibrate(aligned, self.calibration, exclusive=False)
        known |= {_sentence(each): each for each in aligned}
        pairs = [(known[own], r) for r in readings if (own := _sentence_of(r)) in known]
        if not pairs:
            return [self._filled(clip, found[0]), *found[1:]]
        scale = self.scale(clip)
        pairs.sort(key=lambda pair: -pair[0].score - scale * pair[1].hypothesis.score)
        joined = [_joined(first, second.hypothesis, scale) for first, second in pairs]
        if not self.only_ranks:
            share_out(joined, [_odds(*pair) + CLIP_ODDS * clip.is_whole for pair in pairs], scale)
        return joined

    def _filled(self, clip: Any, first: Hypothesis) -> Hypothesis:
        """Whisper has heard none of the sentences, so it hears each stretch of free text alone."""
        words = []
        for word in first.words:
            own = []
            if word.label == FREE_TEXT:
                times = (clip.seconds(frame) - clip.start for frame in (word.start, word.end))
                start, end = (max(0, round(time * self.sample_rate)) for time in times)
                heard = self.heard(clip.samples[start:end])
                for span in heard.freely()[0].words if heard else ():
                    if label := " ".join(bare_words(span.label)):
                        own.append(replace(span, label=label, is_free=True))
            words += _within(own, word) if own else [word]
        return replace(first, words=words)

    def heard(self, samples: ndarray, frames: Any = None) -> Heard | None:
        if (seconds := len(samples) / self.sample_rate) > self.hearing.seconds:
            complain(
                f"A sentence of {seconds:.1f} s has had no second pass: "
                f"Whisper hears at most {self.hearing.seconds:g} s."
            )
            return None
        if self.sample_rate != SAMPLE_RATE:
            samples = soxr.resample(samples, self.sample_rate, SAMPLE_RATE)
        return Heard(self.hearing, samples, self.language, frames)

    def _readings(self, heard: Heard, found: list[Hypothesis]) -> list[Reading]:
        """Of the grammar's best sentences and the first pass's own."""
        readings = heard.under(self.grammar(heard.language)) if self.grammar else []
        wanted = {*map(_sentence, found[:1] if self.grammar else found)}
        wanted -= {(), *map(_sentence_of, readings)}
        if others := sorted(own for own in wanted if FREE_TEXT not in own):
            writing = Writing(WordGraph.any_of(others), self.hearing.vocabulary, heard.language)
            readings += heard.under(writing, math.inf, 2 * len(others))
        return readings


def _sentence(found: Hypothesis) -> Sentence:
    """With one word for each stretch of free text."""
    runs = groupby(found.words, lambda word: word.is_free)
    return tuple(
        w for is_free, run in runs for w in ([FREE_TEXT] if is_free else [w.label for w in run])
    )


def _sentence_of(reading: Reading) -> Sentence:
    return _sentence(reading.hypothesis)


def _joined(first: Hypothesis, second: Hypothesis, scale: float) -> Hypothesis:
    """The first pass's words, with Whisper's in the place and time of its free text."""
    texts = iter([[*run] for is_free, run in groupby(second.words, lambda w: w.is_free) if is_free])
    words = []
    for word in first.words:
        words += _within(next(texts), word) if word.label == FREE_TEXT else [replace(word)]
    return replace(first, words=words, score=first.score + scale * second.score)


def _within(words: list[Span], place: Span) -> list[Span]:
    own = [words[0].start, words[-1].end], [place.start, place.end]
    edges = np.interp([[word.start, word.end] for word in words], *own).round().astype(int)
    pairs = zip(words, edges.tolist(), strict=True)
    return [replace(word, start=start, end=end) for word, (start, end) in pairs]


def _odds(first: Hypothesis, second: Reading) -> float:
    chance = np.clip(np.mean([word.confidence for word in first.words]), _SUREST, 1 - _SUREST)
    return _FIRST * math.log(chance / (1 - chance)) + _SECOND * second.evidence.odds
