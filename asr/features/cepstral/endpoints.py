"""Finding the one word in a recording, from the energy and zero crossings of 10 ms frames."""

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.support.parts import Part

Bounds = tuple[int, int]  # the first frame or sample, and the one after the last

_FRAME = 0.01  # seconds
_NOISE_FRAMES, _FRICATIVE_REACH, _FRICATIVE_FRAMES, _MOST_CROSSINGS = 10, 15, 3, 20
_OPEN, _CONFIRM, _CLOSE, _PEAK = 3, 10, 5, 15  # dB above the quietest frame
_SHORTEST_PULSE, _LONGEST_EDGE, _WORD_GAP = 7, 7, 15  # frames


class EndpointDetector(Part):
    """
    Args:
        margin: in seconds, kept on each side of the word.
    """

    def __init__(self, margin: float = 0.0) -> None:
        if margin < 0:
            raise AsrError(f"The endpoints' margin must be at least 0 s, not {margin}.")
        self.margin = margin

    def __call__(self, samples: ndarray, sample_rate: int) -> Bounds | None:
        """Which of the (samples,) hold the word, or None if nothing stands out."""
        step = max(2, round(_FRAME * sample_rate))
        # Digital silence at the ends would be mistaken for the level of the noise.
        changes = np.flatnonzero(np.diff(samples))
        if len(changes) < step:
            return None
        first, count = int(changes[0]), (changes[-1] + 2 - changes[0]) // step
        frames = samples[first : first + count * step].astype(np.float64).reshape(count, step)
        if (word := self.find(frames - frames.mean())) is None:
            return None
        start, end = (first + int(frame) * step for frame in word)
        margin = round(self.margin * sample_rate)
        return max(0, start - margin), min(len(samples), end + margin)

    def find(self, frames: ndarray) -> Bounds | None:
        """Which of the (frames, samples) hold the word."""
        raise NotImplementedError


class RabinerSambur(EndpointDetector):
    """Two thresholds on magnitude, then zero crossings for weak fricatives. Needs 30 dB of SNR."""

    def find(self, frames: ndarray) -> Bounds | None:
        magnitude = np.abs(frames).sum(1)
        crossings = np.diff(frames > 0).sum(1)
        ends = slice(_NOISE_FRAMES), slice(-_NOISE_FRAMES, None)
        quiet = min(ends, key=lambda end: magnitude[end].mean())
        noise = magnitude[quiet].mean()
        lower = min(noise + 0.03 * (magnitude.max() - noise), 4 * noise)
        loud = [(a, b) for a, b in _runs(magnitude > lower) if magnitude[a:b].max() > 4 * lower]
        if not loud:
            return None
        start, end = loud[0][0], loud[-1][1]
        hiss = crossings > min(
            _MOST_CROSSINGS, crossings[quiet].mean() + 2 * crossings[quiet].std()
        )
        hiss[: max(0, start - _FRICATIVE_REACH)] = hiss[end + _FRICATIVE_REACH :] = False
        hiss[start:end] = False
        return _cover([(start, end), *[r for r in _runs(hiss) if r[1] - r[0] >= _FRICATIVE_FRAMES]])


class PulseDetector(EndpointDetector):
    """A word is a group of pulses of energy, less than 150 ms apart."""

    def __init__(self, margin: float = 0.0, pre_emphasis: float = 0.95) -> None:
        super().__init__(margin)
        self.pre_emphasis = pre_emphasis

    def levels(self, frames: ndarray) -> ndarray:
        """(frames,) dB above the quietest frame that is not digital silence."""
        samples = frames.ravel()
        emphasised = samples - self.pre_emphasis * np.r_[samples[0], samples[:-1]]
        energy = np.square(emphasised).reshape(frames.shape).sum(1)
        live = energy[(np.ptp(frames, axis=1) > 0) & (energy > 0)]
        return 10 * np.log10(np.maximum(energy / live.min(initial=np.inf), 1))


class BottomUp(PulseDetector):
    """Lamel's detector: collect pulses from left to right, and keep the loudest frame's word."""

    def find(self, frames: ndarray) -> Bounds | None:
        levels, pulses, previous = self.levels(frames), [], 0
        for start, end in _runs(levels >= _CLOSE):
            while start > previous and levels[start - 1] > _OPEN:
                start -= 1
            if pulse := _pulse(levels, start, end):
                pulses.append(pulse)
                previous = end
        return max(_words(pulses), key=lambda word: levels[slice(*word)].max(), default=None)


class TopDown(PulseDetector):
    """Wilpon's detector: grow pulses from the peaks, and keep the most energetic pulse's word."""

    def find(self, frames: ndarray) -> Bounds | None:
        levels, pulses = self.levels(frames), []
        rest = levels.copy()
        while rest.max() > _PEAK:
            start = end = int(rest.argmax())
            while start > 0 and rest[start - 1] > _OPEN:
                start -= 1
            while end < len(rest) and rest[end] >= _CLOSE:
                end += 1
            rest[start:end] = 0
            if pulse := _pulse(levels, start, end):
                pulses.append(pulse)
        if not pulses:
            return None
        strongest = max(pulses, key=lambda pulse: (10 ** (levels[slice(*pulse)] / 10)).sum())
        return next(word for word in _words(pulses) if word[1] >= strongest[1])


class Combined(BottomUp):
    """The earlier start and the later end of `RabinerSambur` and `BottomUp`, with a margin."""

    def __init__(self, margin: float = 0.05, pre_emphasis: float = 0.95) -> None:
        super().__init__(margin, pre_emphasis)

    def find(self, frames: ndarray) -> Bounds | None:
        found = [word for word in (RabinerSambur().find(frames), super().find(frames)) if word]
        return _cover(found) if found else None


def _runs(flags: ndarray) -> list[Bounds]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _cover(spans: list[Bounds]) -> Bounds:
    return min(start for start, _ in spans), max(end for _, end in spans)


def _pulse(levels: ndarray, start: int, end: int) -> Bounds | None:
    """Cut off a slow rise or fall, which is breath, and reject what is too weak or too brief."""
    if levels[start:end].max() <= _PEAK:
        return None
    strong = start + np.flatnonzero(levels[start:end] >= _CONFIRM)
    if strong[0] - start > _LONGEST_EDGE:
        start = strong[0]
    if end - (strong[-1] + 1) > _LONGEST_EDGE:
        end = strong[-1] + 1
    return (start, end) if end - start >= _SHORTEST_PULSE else None


def _words(pulses: list[Bounds]) -> list[Bounds]:
    words: list[Bounds] = []
    for start, end in sorted(pulses):
        if words and start - words[-1][1] < _WORD_GAP:
            start = words.pop()[0]
        words.append((start, end))
    return words
