"""The scorer behind which a front end and an acoustic model run in PyTorch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from asr.data.batching import by_length, pad_frames
from asr.decoding.continuous import score_chunks
from asr.features.base import Clip, FrontEnd
from asr.models.base import AcousticModel
from asr.support.devices import device_of, in_halves

_BATCH_FRAMES = 50_000


@dataclass
class Frames:
    """A `ScoredClip` that also has its features, for the decoders that own a model.

    It is scored when first asked, since a large search may need few of the scores.
    """

    scorer: "TorchScorer"
    frames: Tensor  # (frames, dims)
    samples: ndarray
    start: float
    first: int = 0  # frames of the clip that were left out
    known: ndarray | None = None  # its scores
    is_whole: bool = False

    @property
    def scores(self) -> ndarray:
        if self.known is None:
            self.known = self.scorer.scores_of(self.frames)
        return self.known

    def seconds(self, frame: float) -> float:
        front_end = self.scorer.front_end
        return self.start + front_end.seconds(self.first + frame, len(self.samples) or None)

    def part(self, start: int, end: int) -> "Frames":
        frames, known = self.frames[start:end], self.scores[start:end]
        return replace(self, frames=frames, known=known, first=self.first + start)


class TorchScorer:
    def __init__(self, front_end: FrontEnd, acoustic: AcousticModel | None) -> None:
        self.front_end, self.acoustic = front_end, acoustic
        self.sample_rate, self.hop = front_end.sample_rate, 1 / front_end.frame_rate
        self.context = front_end.context
        self._batched: dict[bytes, Frames] = {}

    def clip(self, samples: ndarray, start: float, name: str) -> Frames:
        if self._batched and not start and (found := self._batched.get(samples.tobytes())):
            return found
        return replace(self.of(self.front_end.trimmed(samples, start, name)), is_whole=bool(name))

    def of(self, clip: Clip, frames: Tensor | None = None) -> Frames:
        frames = self.front_end.frames_of([clip])[0] if frames is None else frames
        return Frames(self, frames, clip.samples.numpy(), clip.start)

    def window(self, samples: ndarray, start: float) -> Frames:
        samples = np.pad(samples, (0, max(0, self.front_end.width - len(samples))))
        return self.of(Clip(torch.from_numpy(samples.copy()), start))

    @torch.no_grad()
    def scores_of(self, frames: Tensor) -> ndarray:
        assert self.acoustic is not None
        return np.concatenate([*score_chunks(self.acoustic, frames)])

    @torch.no_grad()
    def with_batch(self, recordings: Sequence[ndarray]) -> "TorchScorer":
        """The same, having scored these (samples,) together, as suits an accelerator."""
        clips = [self.front_end.trimmed(samples, 0.0, "") for samples in recordings]
        found = [*map(self.of, clips, self.front_end.frames_of(clips))]
        if acoustic := self.acoustic:

            def scored(batch: Sequence[int]) -> list[tuple[int, Tensor]]:
                padded, _ = pad_frames([found[index].frames for index in batch])
                scores = acoustic(padded.to(device_of(self.front_end))).float().cpu()
                return [*zip(batch, scores, strict=True)]

            # A network that pads its own layers would tell padding from a recording's end.
            is_alone = any(getattr(part, "padded", False) for part in acoustic.modules())
            batches = by_length(
                [len(own.frames) for own in found], 0 if is_alone else _BATCH_FRAMES
            )
            for index, scores in chain(*(part for b in batches for part in in_halves(scored, b))):
                found[index].known = scores[: len(found[index].frames)].contiguous().numpy()
        other = TorchScorer(self.front_end, acoustic)
        other._batched = dict(zip(map(ndarray.tobytes, recordings), found, strict=True))
        return other
