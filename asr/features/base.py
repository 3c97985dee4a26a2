"""What a front end is."""

import contextlib
import hashlib
import inspect
import json
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from asr.data.batching import by_length
from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.media.audio import read_audio
from asr.support.devices import CPU, device_of, in_halves
from asr.support.files import stamp
from asr.support.stored import Stored, describe, stored_name

if TYPE_CHECKING:
    from asr.features.lips.mouths import Mouths

_BATCH_SAMPLES, _DEVICE_SAMPLES = 200_000, 8_000_000


class Clip(NamedTuple):
    samples: Tensor  # (samples,)
    start: float  # seconds into the file
    mouths: "Mouths | None" = None


class FrontEnd(Stored):
    """From waveforms to frames. A subclass defines `analyse`, or `forward` for whole batches.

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

    def __init__(
        self, sample_rate: int, hop: float, streams: Sequence[int], window: float | None = None
    ) -> None:
        super().__init__()
        self.sample_rate, self.hop, self.window = (
            sample_rate,
            hop,
            hop if window is None else window,
        )
        self.register_buffer("_place", torch.empty(0), persistent=False)  # it may have no weights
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

    def fit(self, utterances: Sequence[Utterance]) -> Self:
        """The front end, having learned what it needs of the training data."""
        return self

    def refined(self, frames: Tensor) -> Tensor:
        """Its frames from those of its `source`, if it has one. Both are then cached."""
        raise NotImplementedError

    def some_clips(self, utterances: Sequence[Utterance], count: int = 100) -> Iterator[Clip]:
        for utterance in utterances[:: len(utterances) // count + 1]:
            with contextlib.suppress(AsrError):  # it is listed when its features fail
                yield self.read(utterance)

    def identity(self) -> str:
        """A digest of all that decides the frames: settings, weights and any code of a user's."""
        digest = hashlib.sha256(json.dumps(describe(self)).encode())
        for tensor in self.state_dict().values():
            digest.update(tensor.cpu().flatten().contiguous().view(torch.uint8).numpy().data)
        for kind in dict.fromkeys(map(type, self.modules())):
            if "." in stored_name(kind):
                with contextlib.suppress(OSError, TypeError):  # a notebook's class has no file
                    digest.update(Path(inspect.getfile(kind)).read_bytes())
        return digest.hexdigest()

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
        return Clip(torch.from_numpy(samples[first:last]), start + first / self.sample_rate)

    def _spoken(self, samples: ndarray) -> tuple[int, int]:
        """The first sample to keep, and the one after the last."""
        return 0, len(samples)

    def _audible(self, samples: ndarray, dynamic_range: float) -> tuple[int, int]:
        """Leave out digital silence at the ends, which is unlike any silence in training."""
        changes = np.abs(np.diff(samples))
        audible = np.flatnonzero(changes >= changes.max() * 10 ** (-dynamic_range / 20))
        start = max(0, min(audible[0] - self.step, len(samples) - self.width))
        return int(start), int(max(audible[-1] + 2 + self.step, start + self.width))

    def is_still(self, clip: Clip) -> bool:
        """Whether it shows no lips that move."""
        return True

    def activity(self, frames: Tensor) -> Tensor:
        """(frames,) values that are higher in speech than in pauses."""
        return frames.diff(dim=0, prepend=frames[:1]).norm(dim=1)

    def frames_of(self, clips: Sequence[Clip]) -> list[Tensor]:
        """The (frames, dims) features of each clip."""
        return self.extract([clip.samples for clip in clips])

    @torch.no_grad()
    def extract(self, waveforms: Sequence[Tensor]) -> list[Tensor]:
        """The (frames, dims) features of each waveform, on the CPU."""
        features: dict[int, Tensor] = {}
        budget = _BATCH_SAMPLES if device_of(self) == CPU else _DEVICE_SAMPLES
        longest = 2 * (self.block_frames or math.inf) * self.step

        def analysed(batch: Sequence[int]) -> None:
            if whole := [index for index in batch if len(waveforms[index]) <= longest]:
                features.update(zip(whole, self._run([waveforms[i] for i in whole]), strict=True))
            for index in batch[len(whole) :]:
                features[index] = self._in_blocks(waveforms[index], self.block_frames or 0)

        for batch in by_length([len(waveform) for waveform in waveforms], budget):
            in_halves(analysed, batch)
        return [features[index] for index in range(len(waveforms))]

    def _run(self, waveforms: Sequence[Tensor]) -> list[Tensor]:
        inputs = pad_sequence([*waveforms], True), torch.tensor([*map(len, waveforms)])
        frames, lengths = self(*(part.to(device_of(self)) for part in inputs))
        return [own[:n] for own, n in zip(frames.cpu(), lengths.tolist(), strict=True)]

    def _in_blocks(self, waveform: Tensor, size: int) -> Tensor:
        """Analyse a long recording piece by piece, each with its own level and mean."""
        total = (len(waveform) - self.width) // self.step + 1
        edges = np.linspace(0, total, max(total // size, 1) + 1).astype(int).tolist()
        blocks = []
        for start, end in pairwise(edges):
            first, last = max(0, start - self.margin_frames), end + self.margin_frames
            (frames,) = self._run([waveform[first * self.step : last * self.step + self.width]])
            blocks.append(frames[start - first : end - first])
        return torch.cat(blocks)

    def forward(self, waveforms: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, samples) and their lengths, to (batch, frames, dims) and theirs."""
        frames = [self.analyse(w[:n]) for w, n in zip(waveforms, lengths.tolist(), strict=True)]
        return pad_sequence(frames, True), lengths.new_tensor([*map(len, frames)])

    def analyse(self, waveform: Tensor) -> Tensor:
        """(samples,) to (frames, dims)."""
        raise NotImplementedError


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
