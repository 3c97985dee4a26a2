"""Asking Whisper about a sentence of which the first pass is not sure.

Whisper searches the same grammar, or else the first pass's best words. The first pass aligns what
it finds, so every result has its times, and the two passes' scores are joined. It also aligns
Whisper's own transcript: if that suits the sound better, the sentence was only a near miss.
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
from asr.decoding.language import Language
from asr.decoding.whisper.heard import SAMPLE_RATE, Heard, Hearing
from asr.decoding.whisper.judging import CLIP_ODDS
from asr.decoding.whisper.noises import is_noise
from asr.decoding.whisper.readings import Reader, Reading
from asr.decoding.whisper.writing import Writing
from asr.errors import complain
from asr.recognition.confidence import Calibrator, calibrate
from asr.recognition.disputes import OpenSpeech
from asr.text.grammar.word_graph import WordGraph
from asr.text.normalisation import normalise
from asr.text.tokens import FREE_TEXT

Sentence = tuple[str, ...]

_SURE = 0.97  # the confidence of a sentence's least sure word, from which Whisper is not asked
_WORD = 0.2  # seconds of pause that may hide one, since models learn other talk as silence
_SUSPECT = 0.5  # a `_worst_misfit`, from which a word may stand in the place of another
_CLEAR_LEAD = 0.15  # seconds of a misfit of 1; a greater one counts for no more
_OVERLAP = 2.0  # both passes hear the same frames, so their joined scores overstate a lead so much

# A logistic regression, on the data of Whisper's own.
_WHISPER, _LEAD, _MISFIT, _BIAS = 0.7, -17.0, -1.75, 1.85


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
        lead: gives the `misfit_lead` of some words over others in a clip, in seconds.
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
    lead: Callable[[Any, list[str], list[str]], float] = lambda clip, words, others: 0.0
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
        may_hide_a_word = max(pauses, default=0) >= _WORD or _worst_misfit(found[0]) >= _SUSPECT
        return not is_sure or may_hide_a_word or FREE_TEXT in _sentence(found[0])

    def __call__(self, clip: Any, found: list[Hypothesis], around: Any = None) -> list[Hypothesis]:
        """The best first. Whisper hears the clip `around` the sentence, or else the same one."""
        around = around or clip
        if not (heard := self.heard(around.samples, self.frames(around))):
            return found
        if self.dictation:
            if is_noise(heard.speech, lambda: heard):
                return [Hypothesis([], 0.0)]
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
            return found
        scale = self.scale(clip)
        pairs.sort(key=lambda pair: -pair[0].score - scale * pair[1].hypothesis.score)
        joined = [_joined(first, second.hypothesis, scale) for first, second in pairs]
        if not self.only_ranks:
            lead = self._rivals_lead(around, pairs[0][1], heard.language)
            odds = [_odds(*pair, lead, clip.is_whole) for pair in pairs]
            share_out(joined, odds, _OVERLAP * scale)
        return joined

    def _rivals_lead(self, clip: Any, reading: Reading, language: str | None) -> float:
        ours = [word.label.casefold() for word in reading.hypothesis.words]
        theirs = normalise(reading.rival, language or "en").casefold().replace("-", " ").split()
        return self.lead(clip, theirs, ours) if theirs and theirs != ours else 0.0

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

        def writing(sentences: Sequence[Sentence]) -> Writing:
            language = Language.of(WordGraph.any_of(sentences))
            return language.writing(self.hearing.vocabulary, heard.language)

        wanted = {*map(_sentence, found[:1] if self.grammar else found)}
        others = sorted(filter(None, wanted))
        if not self.grammar:
            return Reader(heard, writing(others)).best(math.inf, 2 * len(others)) if others else []
        reader = Reader(heard, self.grammar(heard.language))
        is_settled = others and self.n_best == 1 and reader.agrees_with(others[0])
        readings = reader.best(width=1) if is_settled else reader.best()
        if others and others[0] not in map(_sentence_of, readings):
            readings += reader.under(writing(others), math.inf, 2)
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


def _worst_misfit(found: Hypothesis) -> float:
    """Of its words. One of more phones is less likely to fit badly by chance."""
    misfits = (w.fit.misfit * len(w.parts) ** 0.5 for w in found.words if not w.is_free)
    return max(misfits, default=0.0)


def _odds(first: Hypothesis, second: Reading, lead: float, is_whole: bool) -> float:
    """`lead` is that of Whisper's own transcript over the sentence, as the first pass hears it."""
    odds = _WHISPER * (second.evidence.odds + CLIP_ODDS * is_whole) + _BIAS
    return odds + _LEAD * min(max(lead, -_CLEAR_LEAD), _CLEAR_LEAD) + _MISFIT * _worst_misfit(first)
