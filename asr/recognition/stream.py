"""Recognising sound as it arrives, in bounded memory. A file is a stream that ends."""

from dataclasses import replace
from typing import Any

import numpy as np
import soxr
from numpy import ndarray
from numpy.typing import ArrayLike

from asr.data.inputs import check_rate, checked_samples
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.media.detector import HOP, SPEECH, stretches
from asr.media.levels import bandwidth
from asr.recognition.pipeline import Pipeline
from asr.recognition.segment import SHORT_PAUSE, STEP, Segment, Segmenter
from asr.recognition.sound import LONGEST, Sound
from asr.recognition.transcript import Transcript
from asr.support.turns import give_way
from asr.text.unspaced import joined

AWAKE = 5.0  # seconds after a wake word, in which a command may begin

_HOPELESS = 0.1  # a confidence
_NARROW = 0.6  # of the training data's bandwidth; real corpora vary above that
_BRIEF = 1.5  # seconds
_UNEXPLAINED = 0.5  # seconds of speech outside a recording's words, which may be another sentence


def one_channel(samples: Any) -> ndarray:
    """What a stream is fed, as (samples,) floats."""
    if (block := checked_samples(samples, "the stream")).shape[1] != 1:
        raise AsrError(f"A stream takes one channel, not {block.shape[1]}.")
    return block[:, 0]


class Stream:
    """
    Args:
        utterance: gives the sound its name, and the time at which it starts.
        sample_rate: of the samples that will be fed.
        pause: the seconds that end a sentence which could go on.
        wake: hears the phrase that must come before each sentence.
        is_live: whether sentences are wanted as they end. If not, a short recording is first
            tried as one sentence, unless a `pause` or `wake` is given.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        utterance: Utterance,
        sample_rate: int | None = None,
        pause: float | None = None,
        wake: Pipeline | None = None,
        is_live: bool = True,
    ) -> None:
        check_rate(sample_rate)
        if pause is not None and not 0.1 <= pause <= LONGEST / 4:
            raise AsrError(f"A pause must last from 0.1 to {LONGEST / 4:g} s, not {pause}.")
        self._pipeline, self._utterance, self._pause, self._wake = pipeline, utterance, pause, wake
        self._rate = rate = pipeline.scorer.sample_rate
        is_resampled = sample_rate not in (None, rate)
        self._resampler = soxr.ResampleStream(sample_rate, rate, 1) if is_resampled else None
        self._sound, self._unheard = pipeline.sound(), np.empty(0, np.float32)
        self._is_live = is_live
        self._may_be_whole, self.is_finished = pause is None and wake is None, False
        self._sentinel = wake and wake.segmenter(0.0, None)
        self._segmenter: Segmenter | None = None
        self._taken = 0.0  # the end of the last sentence or wake word
        self._bandwidth = pipeline.bandwidth
        self._rejected: list[Utterance] = []
        self.sentences: list[Transcript] = []

    @property
    def is_awake(self) -> bool:
        """Whether a command would be taken now. Without a wake word, always."""
        return self._wake is None or self._segmenter is not None

    @property
    def partial(self) -> str:
        """The likeliest words so far of the sentence that has not ended. They may yet change."""
        return joined(self._segmenter.partial(self._sound)) if self._segmenter else ""

    def feed(self, samples: ArrayLike) -> list[Transcript]:
        """Take (samples,) of floats or 16-bit integers, and return the sentences that they end."""
        if self.is_finished:
            raise AsrError("This stream has finished. Start another.")
        block = one_channel(samples)
        mono = self._resampler.resample_chunk(block) if self._resampler else block
        self._unheard, count = np.concatenate([self._unheard, mono]), len(self.sentences)
        self._may_be_whole &= (
            self._sound.end + len(self._unheard) / self._rate <= self._pipeline.longest
        )
        if self._is_live or not self._may_be_whole:
            self._listen()
            self._tell_rejected()
        return self.sentences[count:]

    def finish(self) -> Transcript:
        """Recognise what is left, and return all that was said."""
        if not self.is_finished:
            self.is_finished = True
            if self._resampler:
                tail = self._resampler.resample_chunk(np.empty(0, np.float32), last=True)
                self._unheard = np.concatenate([self._unheard, tail])
            samples = np.concatenate([self._sound.samples(0, self._sound.end), self._unheard])
            if self._may_be_whole and len(samples):
                self._finish_short(self._pipeline.sound(samples))
            else:
                self._listen()
            self._tell_rejected()
        return Transcript.joined(self.sentences)

    def _finish_short(self, sound: Sound) -> None:
        """A clip is most often one sentence, and is then best heard as a whole."""
        speech, whole = sound.speech(0, sound.end), self._pipeline.understand([], 0.0)
        is_clipped = sound.end < SHORT_PAUSE and np.ptp(sound.samples(0, sound.end))
        if sound.has_speech or is_clipped:  # which gives the detector no time
            name, segment = str(self._utterance), Segment(0, sound.end)
            whole = self._pipeline.recognise(sound, segment, self._utterance.start, name)
        # Brief speech holds no sentence but its best guess, only pieces that may pass for one.
        is_brief = HOP * (speech >= SPEECH).sum() < _BRIEF
        own = sound.own_speech()
        if not self._explains(whole.best_guess if is_brief else whole, own):
            self._listen()
        if self._are_better(self.sentences, whole, own):
            return
        if whole.best_guess.words:
            self._check_bandwidth(sound.samples(0, sound.end))
        self.sentences, self._rejected = [whole], []

    def _explains(self, whole: Transcript, speech: ndarray) -> bool:
        """Whether it leaves no speech over, and no word of it reaches across a pause."""
        if not (self._pipeline.has_grammar or self._pipeline.is_isolated):
            return True
        is_split = self._pipeline.is_isolated and len(stretches(speech, SHORT_PAUSE)) > 1
        return bool(whole.words) and not is_split and self._left_by([whole], speech) < _UNEXPLAINED

    def _are_better(self, sentences: list[Transcript], whole: Transcript, speech: ndarray) -> bool:
        """Several must account for more speech, or they are only one sentence that was cut up."""
        if len(sentences) < 2:
            return any(sentence.confidence > whole.confidence for sentence in sentences)
        if not (whole.words and self._pipeline.has_grammar) or self._pipeline.is_isolated:
            return True
        return self._left_by(sentences, speech) < self._left_by([whole], speech)

    def _left_by(self, sentences: list[Transcript], speech: ndarray) -> float:
        """The seconds of speech that are in none of their words."""
        times = self._utterance.start + HOP * (np.flatnonzero(speech >= SPEECH) + 0.5)
        for word in (word for sentence in sentences for word in sentence.words):
            times = times[(times < word.start - STEP) | (times > word.end + 2 * STEP)]
        return HOP * len(times)

    def _listen(self) -> None:
        size = round(STEP * self._rate)
        steps = len(self._unheard) // size
        for step in range(steps + self.is_finished):
            give_way()
            self._sound.extend(self._unheard[step * size : (step + 1) * size], step == steps)
            self._wait_for_wake_word()
            if self._wake is None and self._segmenter is None:
                self._segmenter = self._pipeline.segmenter(0.0, self._pause, self._is_live)
            if self._segmenter:
                self._take_sentences(self._segmenter)
        self._unheard = self._unheard[steps * size :]

    def _wait_for_wake_word(self) -> None:
        if not (self._wake and self._sentinel):
            return
        for segment in self._sentinel.advance(self._sound):
            if words := self._wake.tried(self._sound, segment).words:
                begun = self._segmenter.begun if self._segmenter else None
                if begun is None or begun > words[0].start - SHORT_PAUSE:  # not part of a command
                    self._taken = words[-1].end
                    self._segmenter = self._pipeline.segmenter(self._taken, self._pause)

    def _take_sentences(self, segmenter: Segmenter) -> None:
        offset, count = self._utterance.start, len(self.sentences)
        for segment in segmenter.advance(self._sound):
            found = self._pipeline.tried(self._sound, segment._replace(taken=self._taken), offset)
            if found.words and (self._wake is None or len(self.sentences) == count):
                self._check_bandwidth(self._sound.samples(segment.start, segment.end))
                self.sentences.append(found)
                self._may_be_whole = False
                self._taken = found.words[-1].end - offset
            elif not self._is_live and (guess := found.best_guess).words:
                if segment.sentence and guess.confidence < _HOPELESS:  # other talk gives many
                    continue
                start, end = guess.words[0].start, guess.words[-1].end
                self._rejected.append(replace(self._utterance, start=start, end=end))
        is_late = (segmenter.begun or self._sound.end - 1) > self._taken + AWAKE
        if self._wake and (is_late or len(self.sentences) > count):
            self._segmenter = None

    def _tell_rejected(self) -> None:
        while self._rejected:
            complain(f"Rejected: {self._rejected.pop(0)}.")

    def _check_bandwidth(self, samples: ndarray) -> None:
        """Of the first sentence only."""
        usual, self._bandwidth = self._bandwidth, None
        if usual and (own := bandwidth(samples, self._rate)) < _NARROW * usual:
            complain(
                f"{self._utterance.path} has no sound above {own:.0f} Hz, but the model was "
                f"trained on sound up to {usual:.0f} Hz. Expect more errors."
            )
