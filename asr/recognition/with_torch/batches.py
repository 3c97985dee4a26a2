"""Scoring several recordings together, as suits an accelerator."""

from collections.abc import Sequence
from itertools import chain
from typing import cast

import torch
from numpy import ndarray
from torch import Tensor

from asr.data.batching import by_length, pad_frames
from asr.models.base import AcousticModel
from asr.recognition.model_scorer import ModelScorer
from asr.support.devices import in_halves

_BATCH_FRAMES = 50_000


@torch.no_grad()
def with_batch(scorer: ModelScorer, recordings: Sequence[ndarray]) -> ModelScorer:
    """The same scorer, having scored these (samples,)."""
    front_end = scorer.front_end
    clips = [front_end.trimmed(samples, 0.0, "") for samples in recordings]
    found = [*map(scorer.of, clips, front_end.frames_of(clips))]
    if acoustic := cast(AcousticModel | None, scorer.acoustic):

        def scored(batch: Sequence[int]) -> list[tuple[int, Tensor]]:
            padded, _ = pad_frames([found[index].frames for index in batch])
            return [*zip(batch, acoustic(padded.to(front_end.device)).float().cpu(), strict=True)]

        # A network that pads its own layers would tell padding from a recording's end.
        is_alone = any(getattr(part, "padded", False) for part in acoustic.modules())
        batches = by_length([len(own.frames) for own in found], 0 if is_alone else _BATCH_FRAMES)
        for index, scores in chain(*(part for b in batches for part in in_halves(scored, b))):
            found[index].known = scores[: len(found[index].frames)].contiguous().numpy()
    other = ModelScorer(front_end, acoustic)
    other.ready = dict(zip(map(ndarray.tobytes, recordings), found, strict=True))
    return other
