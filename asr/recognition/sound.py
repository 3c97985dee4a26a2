"""The latest sound of a stream, with the detector's judgement of it. Times are in seconds."""

import math

import numpy as np
from numpy import ndarray

from asr.media.detector import HOP, SPEECH, SpeechDetector

LONGEST = 40.0  # that is recognised at once
_KEPT = LONGEST + 5.0
_SAME_SPEAKER = 0.3  # of the power
_STILL_SPEECH, _PERHAPS_SPEECH = 0.15, 0.06  # probabilities
_NEAR, _PHRASE = 0.15, 2.0  # seconds


class _Tail:
    """The last values of an endless series, by their places in it."""

    def __init__(self, kept: int) -> None:
        self._kept, self._values = kept, np.empty(0, np.float32)
        self._first = self.count = 0

    def extend(self, values: ndarray) -> None:
        used = self.count - self._first
        if used + len(values) > len(self._values):
            kept = self._values[max(0, used - self._kept) : used]
            self._values = np.concatenate([kept, np.empty(len(kept) + len(values), np.float32)])
            self._first, used = self.count - len(kept), len(kept)
        self._values[used : used + len(values)] = values
        self.count += len(values)

    def between(self, start: int, end: int) -> ndarray:
        start, end = (max(0, min(place, self.count) - self._first) for place in (start, end))
        return self._values[start:end]


class Sound:
    def __init__(
        self, sample_rate: int, takes_any_sound: bool = False, detector: bytes | None = None
    ) -> None:
        self.sample_rate = sample_rate
        self._detector = SpeechDetector(sample_rate, takes_any_sound, detector)
        self._samples, self._speech = _Tail(round(_KEPT * sample_rate)), _Tail(round(_KEPT / HOP))
        self.is_over = False
        self.quiet_since = 0.0  # the end of the latest speech

    def extend(self, samples: ndarray, is_last: bool = False) -> None:
        self._samples.extend(samples)
        found, self.is_over = self._detector.feed(samples, is_last), is_last
        for frame, probability in enumerate(found.tolist(), self._speech.count):
            is_under_way = frame * HOP < self.quiet_since + 2 * _NEAR and self.has_speech
            if probability >= (_STILL_SPEECH if is_under_way else SPEECH):  # an echo blurs its end
                self.quiet_since = (frame + 1) * HOP
        self._speech.extend(found)

    @property
    def end(self) -> float:
        return self._samples.count / self.sample_rate

    @property
    def has_speech(self) -> bool:
        return self.quiet_since > 0

    def samples(self, start: float, end: float) -> ndarray:
        return self._samples.between(round(start * self.sample_rate), round(end * self.sample_rate))

    def speech(self, start: float, end: float) -> ndarray:
        """The (frames,) probabilities, as far as they are known."""
        return self._speech.between(round(start / HOP), round(end / HOP))

    def own_speech(self) -> ndarray:
        """The same for all of it, less what is known to be another's. Sound alone cannot tell."""
        return self.speech(0, self.end)

    def onset(self, since: float) -> float | None:
        """The time of the first speech."""
        if self.quiet_since <= since:
            return None
        spoken = np.flatnonzero(self.speech(since, self.end) >= SPEECH)
        return since + int(spoken[0]) * HOP if len(spoken) else None

    def quiet(self, start: float, hop: float, frames: int) -> ndarray:
        """(frames,) from `start` on, true for those with surely no speech in or near them."""
        first = max(0.0, start - _NEAR)
        maybe = np.r_[0, (self.speech(first, self.end) >= _PERHAPS_SPEECH).cumsum()]
        times = start - first + hop * (np.arange(frames) + 0.5)
        low, high = (((times + side) / HOP).astype(int) for side in (-_NEAR / 2, _NEAR))
        # The detector is slow to start, so nothing is sure until it has heard what follows.
        is_known = (high < len(maybe)) | self.is_over
        return is_known & (maybe.take(low, mode="clip") == maybe.take(high, mode="clip"))

    def loudness(self, start: float, end: float, own: tuple[float, float]) -> ndarray:
        """(frames,) the power above the noise, as a share of that between the `own` times."""
        floor, level = self._levels(*own)
        return ((self.powers(start, end) - floor) / level).clip(0, 1)

    def snr(self, start: float, end: float) -> float:
        """In dB."""
        floor, level = self._levels(start, end)
        return 10 * math.log10(level / floor)

    def _levels(self, start: float, end: float) -> tuple[float, float]:
        """The power of the quietest frame nearby, and the mean above it between the two times."""
        floor = max(float(self.powers(start - 1, end + 1).min(initial=1)), 1e-20)
        own = self.powers(start, end)
        return floor, max(float(own.sum()) / max(len(own), 1) - floor, 1e-20)

    def last_as_loud(self, start: float, end: float) -> float:
        """When the speaker of the sound between two times was last heard, going by the level."""
        shares = np.r_[0, self.loudness(end, self.end, (start, end)), 0, 0]
        loud = np.flatnonzero(np.convolve(shares, np.ones(3) / 3, "valid") > _SAME_SPEAKER)
        return end + HOP * max(loud, default=0)

    def phrase(self, start: float, end: float) -> tuple[float, float]:
        """The two times, moved out over any speech that is as loud and follows with no pause."""
        first, last = max(0.0, start - _PHRASE), end + _PHRASE
        is_own = self.loudness(first, last, (start, end)) > _SAME_SPEAKER / 3
        is_own &= self.speech(first, last) >= SPEECH
        times = first + HOP * (np.flatnonzero(is_own) + 0.5)
        for time in times[times > end].tolist():
            end = time if time - end < 2 * _NEAR else end
        for time in times[times < start][::-1].tolist():
            start = time if start - time < 2 * _NEAR else start
        return start, end

    def powers(self, start: float, end: float) -> ndarray:
        """(frames,) for those of `speech`."""
        first, size = max(0, round(start / HOP)) * HOP, math.floor(HOP * self.sample_rate)
        count = len(self.speech(start, end))
        samples = self.samples(first, first + count * HOP)[: count * size]
        return np.pad(samples, (0, count * size - len(samples))).reshape(count, size).var(1)
