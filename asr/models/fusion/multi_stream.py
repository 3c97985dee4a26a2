"""Acoustic models that join sound and lips, on the frames of an `AudioVisualFrontEnd`."""

from typing import NamedTuple

import torch
from torch import Tensor

from asr.features.lips.front_end import CLARITY, RELIABILITY_COLUMNS, VISIBLE
from asr.models.base import AcousticModel
from asr.models.fusion.reliability import lag_of
from asr.models.fusion.stream_weights import StreamWeights


class StreamScores(NamedTuple):
    heard: Tensor  # (batch, frames, units)
    seen: Tensor
    clarity: Tensor  # (batch, frames, 1)
    visible: Tensor


class MultiStream(AcousticModel):
    """One state sequence, scored by the weighted mean of the two streams' log scores.

    Args:
        audio_width: the columns of a frame that belong to the sound.
        lag: the most frames by which the lips' scores are moved, to bring them in step.
    """

    def __init__(
        self,
        audio: AcousticModel,
        video: AcousticModel,
        audio_width: int,
        weights: StreamWeights,
        lag: int = 0,
    ) -> None:
        super().__init__()
        self.audio, self.video, self.audio_width, self.weights = audio, video, audio_width, weights
        self.lag = lag

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        scores = self.in_step(self.streams(frames))
        fused = self.fused(scores, self.weight(scores))
        return fused if units is None else fused[..., units]

    def streams(self, frames: Tensor) -> StreamScores:
        heard, seen = self.audio(frames[..., : self.audio_width]), self.video(self._shown(frames))
        return StreamScores(heard, seen, frames[..., CLARITY, None], frames[..., VISIBLE, None])

    def _shown(self, frames: Tensor) -> Tensor:
        return frames[..., self.audio_width : -RELIABILITY_COLUMNS]

    def in_step(self, scores: StreamScores) -> StreamScores:
        """With the lips moved to where they agree best with the sound, if there is any."""
        if not self.lag:
            return scores
        heard, seen, clarity, _ = scores
        lags = lag_of(heard, seen, self.lag)[:, None, None] * (clarity[:, :1] > 0)
        times = torch.arange(length := seen.shape[1], device=seen.device)[:, None] + lags
        return scores._replace(seen=seen.gather(1, times.clamp(0, length - 1).expand_as(seen)))

    def weight(self, scores: StreamScores, given: float | None = None) -> Tensor:
        """The sound's (batch, frames, 1) weight. Where a stream is absent, the other has it all."""
        if given is None:
            weight = self.weights(scores.heard, scores.seen, scores.clarity)
        else:
            weight = torch.full_like(scores.clarity, given)
        return weight.where(scores.clarity > 0, 0).where(scores.visible > 0, 1)

    def fused(self, scores: StreamScores, weight: Tensor) -> Tensor:
        return weight * scores.heard + (1 - weight) * scores.seen


class ProductStreams(MultiStream):
    """Scores the composite states of product HMMs.

    Args:
        pairs: (2, units) the unit of the sound and that of the lips, for each of its own.
    """

    pairs: Tensor

    def __init__(
        self,
        audio: AcousticModel,
        video: AcousticModel,
        audio_width: int,
        weights: StreamWeights,
        pairs: Tensor,
    ) -> None:
        super().__init__(audio, video, audio_width, weights)
        self.register_buffer("pairs", pairs)

    def fused(self, scores: StreamScores, weight: Tensor) -> Tensor:
        heard, seen = weight * scores.heard, (1 - weight) * scores.seen
        return heard[..., self.pairs[0]] + seen[..., self.pairs[1]]


class FeatureFusion(MultiStream):
    """Its second model sees sound and lips as one vector. At a weight of 0 the first serves only
    where no face is visible."""

    def _shown(self, frames: Tensor) -> Tensor:
        return frames[..., :-RELIABILITY_COLUMNS]
