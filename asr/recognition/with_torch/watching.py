"""Video on the way that sound takes: the scorer is also shown the mouth, and lips that move count
as speech. Times are in seconds from the first sample."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from asr.data.utterance import Utterance
from asr.decoding.base import Decoder
from asr.errors import complain
from asr.features.framing import Clip
from asr.features.lips.camera import Camera, Pictures
from asr.features.lips.mouths import Mouths, are_moving, mouths_in
from asr.media.detector import HOP, SpeechDetector
from asr.recognition.model_scorer import Frames, ModelScorer
from asr.recognition.pipeline import Pipeline
from asr.recognition.segment import Segment
from asr.recognition.sound import LONGEST, Sound
from asr.recognition.stream import Stream, one_channel
from asr.recognition.transcript import Transcript
from asr.support.parts import Array

_MARGIN = 0.1  # of mouths round a clip, to interpolate its ends
_WAIT = 1.0  # the longest that sound waits for its pictures
_BLOCK = 10  # of a file, that are fed at a time


@dataclass
class View:
    """The mouths that go with a stream's sound."""

    mouths: Mouths

    def moving(self, first: int, count: int) -> ndarray:
        """(count,) for the speech detector's frames from that one on."""
        return are_moving(self.mouths, HOP * (first + 0.5 + np.arange(count)))


class _Scorer(ModelScorer):
    def __init__(self, plain: Any, view: View) -> None:
        super().__init__(plain.front_end, plain.acoustic)
        self.view = view

    def of(self, clip: Clip, frames: Array | None = None) -> Frames:
        end = clip.start + len(clip.samples) / self.sample_rate
        mouths = self.view.mouths.between(clip.start - _MARGIN, end + _MARGIN)
        return super().of(clip._replace(mouths=mouths), frames)


class _Detector(SpeechDetector):
    def __init__(self, sample_rate: int, takes_any_sound: bool, view: View) -> None:
        super().__init__(sample_rate, takes_any_sound)
        self._view, self._frames = view, 0

    def feed(self, samples: ndarray, is_last: bool = False) -> ndarray:
        heard = super().feed(samples, is_last)
        first, self._frames = self._frames, self._frames + len(heard)
        return np.maximum(heard, self._view.moving(first, len(heard)))


class _Sound(Sound):
    def __init__(self, sample_rate: int, takes_any_sound: bool, view: View) -> None:
        super().__init__(sample_rate)
        self._view, self._detector = view, _Detector(sample_rate, takes_any_sound, view)
        self._takes_any_sound = takes_any_sound

    def own_speech(self) -> ndarray:
        """What is both heard and seen, and so is neither a smile nor another's voice."""
        heard = super().own_speech()
        if np.ptp(samples := self.samples(0, self.end)):
            heard = SpeechDetector(self.sample_rate, self._takes_any_sound).feed(samples, True)
            heard = heard[: round(self.end / HOP)]
        return heard * self._view.moving(0, len(heard))

    def loudness(self, start: float, end: float, own: tuple[float, float]) -> ndarray:
        """It tells the speaker from others, and what is heard while the lips rest is theirs."""
        shares = super().loudness(start, end, own)
        return shares * self._view.moving(max(0, round(start / HOP)), len(shares))


class _Pipeline(Pipeline):
    scorer: _Scorer

    def sound(self, whole: ndarray | None = None) -> Sound:
        sound = _Sound(self.scorer.sample_rate, self.takes_any_sound, self.scorer.view)
        if whole is not None:
            sound.extend(whole, is_last=True)
        return sound

    def tried(self, sound: Sound, segment: Segment, offset: float = 0.0) -> Transcript:
        """Lips also move without a word. So where the search has found no sentence, a doubtful one
        is rejected, even by a model that otherwise rejects nothing."""
        least = Decoder.default_threshold if self.spotting and not segment.sentence else 0.0
        strict = replace(self, threshold=max(self.threshold, least))
        return Pipeline.tried(strict, sound, segment, offset)


def _watching(pipeline: Pipeline, view: View) -> Pipeline:
    """It does not warn of a narrow band, since a video may have no sound at all."""
    changes: dict[str, Any] = {"scorer": _Scorer(pipeline.scorer, view), "bandwidth": None}
    return _Pipeline(**vars(pipeline) | changes)


def watched(
    pipeline: Pipeline, clip: Clip, name: Utterance, pause: float | None, wake: Pipeline | None
) -> Transcript:
    """All that is said in a video which has been read."""
    view = View(clip.mouths._replace(times=clip.mouths.times - clip.start))
    name = replace(name, start=clip.start)
    wake = wake and _watching(wake, view)
    stream = Stream(_watching(pipeline, view), name, None, pause, wake, is_live=False)
    for block in clip.samples.split(_BLOCK * pipeline.scorer.sample_rate):
        stream.feed(block)
    return stream.finish()


class VideoStream(Stream):
    """A stream that takes pictures with its sound."""

    def __init__(
        self,
        pipeline: Pipeline,
        utterance: Utterance,
        sample_rate: int | None = None,
        pause: float | None = None,
        wake: Pipeline | None = None,
    ) -> None:
        self._view, self._name = View(mouths_in([])), str(utterance)
        wake = wake and _watching(wake, self._view)
        super().__init__(_watching(pipeline, self._view), utterance, sample_rate, pause, wake)
        front_end = cast(ModelScorer, pipeline.scorer).front_end
        lips: Any = getattr(front_end, "video", front_end)
        self._camera, self._listens = Camera(lips.finder), lips is not front_end
        self._given_rate = sample_rate or front_end.sample_rate
        self._waiting, self._passed = np.empty(0, np.float32), 0  # samples; how many went before
        self._has_seen = False

    def feed(self, samples: ArrayLike | None, pictures: Pictures = ()) -> list[Transcript]:
        """Take the next sound and pictures, and return the sentences that they end.

        Args:
            samples: None if these pictures have no sound. A model of lips alone ignores them.
            pictures: each as its seconds from the stream's start, and its pixels.
        """
        super().feed(self._waiting[:0])  # which refuses, if the stream has finished
        rate, is_heard = self._given_rate, samples is not None and self._listens
        block = one_channel(samples if is_heard else self._waiting[:0])
        waiting = np.concatenate([self._waiting, block])
        mouths = self._camera.mouths(pictures, (self._passed + len(waiting)) / rate)
        self._has_seen |= len(mouths.times) > 0
        kept = self._view.mouths.between(self._passed / rate - 2 * LONGEST, np.inf)
        self._view.mouths = kept.followed_by(mouths)

        shown = max(0, round(max(0, self._camera.time) * rate) - self._passed)
        if not is_heard:
            waiting = np.pad(waiting, (0, max(0, shown - len(waiting))))
        ready, self._waiting = np.split(waiting, [max(shown, len(waiting) - round(_WAIT * rate))])
        self._passed += len(ready)
        return super().feed(ready)

    def finish(self) -> Transcript:
        if not self.is_finished:
            super().feed(self._waiting)
            if not self._has_seen and self._passed + len(self._waiting):
                complain(f"{self._name} showed no face, so no lips were read.")
        return super().finish()
