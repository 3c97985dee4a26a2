"""Which sound a front end takes, and when each of its frames lies."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.cepstral.endpoints import EndpointDetector
from asr.media.audio import read_audio
from asr.support.files import stamp
from asr.support.parts import Array

_SHORTEST_WORD = 0.15  # seconds; a detector that finds less has missed part of it


class Clip(NamedTuple):
    samples: Array  # (samples,)
    start: float  # seconds into the file
    mouths: Any = None  # its `Mouths`, for a front end that watches


class Framing:
    """What every front end has, in any runtime.

    Args:
        sample_rate: in Hz; recordings are resampled to it.
        hop: the seconds from one frame to the next.
        streams: the widths of the consecutive blocks of a frame, or just its own.
        window: the seconds that a frame covers; by default the hop.
    """

    watches = False  # whether it reads video
    # Sound of over two blocks is analysed in pieces of one to two, with a margin on each side.
    block_frames: int | None = 3000
    margin_frames = 100
    context = 2.0  # seconds that are analysed again before each block of a stream
    dynamic_range: float | None = None  # dB; sound so far below the loudest is trimmed off
    endpoints: EndpointDetector | None = None  # then cuts a recording down to its one word

    def __init__(
        self, sample_rate: int, hop: float, streams: Sequence[int], window: float | None = None
    ) -> None:
        self.sample_rate, self.hop, self.window = (
            sample_rate,
            hop,
            hop if window is None else window,
        )
        self.streams, self.dims = list(streams), sum(streams)
        self.width, self.step = round(self.window * sample_rate), round(hop * sample_rate)
        if self.width < 2 or self.step < 1:
            raise AsrError(
                f"A window of {self.window} s every {hop} s is too small at {sample_rate} Hz."
            )

    @property
    def frame_rate(self) -> float:
        return self.sample_rate / self.step

    def frames_in(self, seconds: float) -> int:
        """The nearest whole number, and at least 1."""
        return max(1, int(seconds / self.hop + 0.501))

    def seconds(self, frame: float, samples: int | None = None) -> float:
        """When a frame starts, taking it to stand for one hop in the middle of its window.

        Args:
            samples: the clip's length, for a front end whose hop depends on it.
        """
        width, step = self._framing(samples)
        return (frame * step + (width - step) / 2) / self.sample_rate

    def centres(self, start: float, frames: int) -> ndarray:
        """The time of the middle of each frame of a clip."""
        return start + self.seconds(0.5) + np.arange(frames) / self.frame_rate

    def _framing(self, samples: int | None) -> tuple[int, float]:
        """The window and the hop, in samples."""
        return self.width, self.step

    @property
    def device(self) -> Any:
        return "cpu"

    def held(self, samples: ndarray) -> Array:
        """As its runtime takes them."""
        return samples

    def read(self, utterance: Utterance, cached: bool = False) -> Clip:
        """The part of the recording that is worth analysing, at least one window long.

        Args:
            cached: whether slow work on the file may be kept on disk, as suits a corpus.
        """
        return self.clip_of(sound_of(utterance, self.sample_rate), utterance)

    def clip_of(self, samples: ndarray, utterance: Utterance) -> Clip:
        return self.trimmed(samples, utterance.start, str(utterance))

    def trimmed(self, samples: ndarray, start: float, name: str) -> Clip:
        """(samples,) from `start` seconds into the recording of that name."""
        if len(samples) < self.width:
            raise AsrError(
                f"{name} is too short: it lasts {len(samples) / self.sample_rate:.3f} s, "
                f"and one frame takes {self.window} s."
            )
        first, last = self._spoken(samples)
        return Clip(self.held(samples[first:last]), start + first / self.sample_rate)

    def _spoken(self, samples: ndarray) -> tuple[int, int]:
        """The first sample to keep, and the one after the last."""
        if self.dynamic_range is None:
            return 0, len(samples)
        start, end = self._audible(samples, self.dynamic_range)
        if self.endpoints is None:
            return start, end
        if word := self.endpoints(samples[start:end], self.sample_rate):
            start, end = start + word[0], start + word[1]
        length = max(end - start, self.width, round(_SHORTEST_WORD * self.sample_rate))
        start = max(0, min((start + end - length) // 2, len(samples) - length))
        return start, min(start + length, len(samples))

    def _audible(self, samples: ndarray, dynamic_range: float) -> tuple[int, int]:
        """Leave out digital silence at the ends, which is unlike any silence in training."""
        changes = np.abs(np.diff(samples))
        audible = np.flatnonzero(changes >= changes.max() * 10 ** (-dynamic_range / 20))
        start = max(0, min(audible[0] - self.step, len(samples) - self.width))
        return int(start), int(max(audible[-1] + 2 + self.step, start + self.width))

    def is_still(self, clip: Clip) -> bool:
        """Whether it shows no lips that move."""
        return True

    def frames_of(self, clips: Sequence[Clip]) -> list[Array]:
        """The (frames, dims) features of each clip."""
        raise NotImplementedError

    def is_one_block(self, waveform: Array) -> bool:
        return not self.block_frames or len(waveform) <= 2 * self.block_frames * self.step

    def in_blocks(self, waveform: Array, analyse: Callable[[Array], Array]) -> Iterator[Array]:
        """The frames of a long recording piece by piece, each with its own level and mean."""
        total = (len(waveform) - self.width) // self.step + 1
        count = max(total // (self.block_frames or total), 1)
        for start, end in pairwise(np.linspace(0, total, count + 1).astype(int).tolist()):
            first, last = max(0, start - self.margin_frames), end + self.margin_frames
            frames = analyse(waveform[first * self.step : last * self.step + self.width])
            yield frames[start - first : end - first]


def sound_of(utterance: Utterance, sample_rate: int) -> ndarray:
    span = (source := sound_file(utterance)), sample_rate, utterance.start, utterance.end
    samples = _decoded(stamp(source.path), *span).copy() if utterance.effects else read_audio(*span)
    for effect in utterance.effects:
        samples = effect(samples, sample_rate)
    return samples


@lru_cache(8)
def _decoded(_stamp: str, *span: Any) -> ndarray:
    """A recording's copies follow each other, and decoding can cost more than analysing."""
    return read_audio(*span)
