"""The probability that sound is speech, by Silero VAD, whose weights come with its package."""

from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import soxr
from numpy import ndarray

from asr.support.sessions import session_of

_FILE = "silero_vad_16k_sequence.onnx"
_RATE, _STEP, _CONTEXT = 16_000, 512, 64  # Hz; samples in a frame, and before it
HOP = _STEP / _RATE
SPEECH = 0.3  # the probability from which a frame counts as speech

# The network misses quiet speech, so it hears each frame at the level of the latest peaks. It also
# misses speech that does not rise above the noise, so the quietest frame nearby stays lower.
_PEAK, _FAINTEST, _HEADROOM = 0.3, 1e-10, 10.0
_RELEASE, _MEMORY = 0.9, 64  # what a frame leaves of a peak; the frames that count as nearby
_LEFT = _RELEASE ** np.arange(_MEMORY)[::-1]  # of the peak of each of those

_brought: list[bytes] = []  # by an exported model


def detector_graph() -> bytes:
    # Importing the package would import PyTorch, and take all but one of its threads.
    if (package := find_spec("silero_vad")) and package.origin:
        return (Path(package.origin).with_name("data") / _FILE).read_bytes()
    if not _brought:
        raise ModuleNotFoundError(name="silero_vad")
    return _brought[0]


def keep_detector(graph: bytes) -> None:
    """For an install that lacks Silero's package."""
    _brought[:] = [graph]


@lru_cache(4)
def _network(graph: bytes | None) -> Any:
    return session_of(graph or detector_graph(), threads=1)


class SpeechDetector:
    """Follows one channel, a block at a time.

    Args:
        takes_any_sound: for speech, as suits a model whose own words the network does not hear.
        graph: an exported model's form of the network.
    """

    def __init__(
        self, sample_rate: int, takes_any_sound: bool = False, graph: bytes | None = None
    ) -> None:
        self._takes_any_sound, self._graph = takes_any_sound, graph
        is_resampled = sample_rate != _RATE
        self._resampler = (
            soxr.ResampleStream(sample_rate, _RATE, 1, quality="LQ") if is_resampled else None
        )
        self._pending, self._peaks = np.zeros(_CONTEXT, np.float32), np.empty(0, np.float32)
        self._state = dict.fromkeys("hc", np.zeros((1, 1, 128), np.float32))

    def feed(self, samples: ndarray, is_last: bool = False) -> ndarray:
        """(samples,) float32, to the probabilities of the (frames,) that they complete."""
        if self._resampler:
            samples = self._resampler.resample_chunk(samples, is_last)
        sound = np.concatenate([self._pending, samples])
        if is_last:
            sound = np.pad(sound, (0, (_CONTEXT - len(sound)) % _STEP), "edge")
        count = (len(sound) - _CONTEXT) // _STEP
        self._pending = sound[count * _STEP :]
        if not count:
            return np.empty(0, np.float32)
        frames = _windows(sound, count, _CONTEXT + _STEP, _STEP)
        if self._takes_any_sound:
            return (np.ptp(frames, 1) > _FAINTEST).astype(np.float32)
        frames = self._levelled(frames)
        found, *state = _network(self._graph).run(None, {"input": frames, **self._state})
        self._state = dict(zip("hc", state, strict=True))
        return found

    def _levelled(self, frames: ndarray) -> ndarray:
        frames = frames - frames.mean(1, keepdims=True)
        own = abs(frames).max(1, initial=_FAINTEST)
        peaks = np.concatenate(
            [self._peaks if len(self._peaks) else own[:1].repeat(_MEMORY - 1), own]
        )
        self._peaks, nearby = peaks[1 - _MEMORY :], _windows(peaks, len(frames), _MEMORY, 1)
        levels = np.maximum((nearby * _LEFT).max(1), _HEADROOM * nearby.min(1))
        return (frames * (_PEAK / levels)[:, None]).astype(np.float32)


def _windows(values: ndarray, count: int, width: int, step: int) -> ndarray:
    """A (count, width) view. A stream would spend more on the checks of NumPy's own function."""
    return ndarray(
        (count, width), values.dtype, values, 0, (step * values.itemsize, values.itemsize)
    )


def speech_in(samples: ndarray, sample_rate: int) -> ndarray:
    """The (frames,) probabilities of a whole recording."""
    return SpeechDetector(sample_rate).feed(samples, is_last=True)


def stretches(probabilities: ndarray, pause: float) -> list[tuple[float, float]]:
    """The start and end, in seconds, of the speech between pauses that last so long."""
    edges = np.flatnonzero(np.diff(probabilities >= SPEECH, prepend=False, append=False)) * HOP
    starts, ends = edges[::2], edges[1::2]
    parted = np.flatnonzero(starts[1:] - ends[:-1] >= pause)
    firsts, lasts = np.r_[starts[:1], starts[parted + 1]], np.r_[ends[parted], ends[-1:]]
    return [*zip(firsts.tolist(), lasts.tolist(), strict=True)]
