"""Statistics of all the training frames."""

from collections.abc import Iterator, Sequence

import torch
from torch import Tensor

from asr.features.cache import Example
from asr.support.memory import release_files

_CHUNK = 100  # utterances


def chunks(examples: Sequence[Example]) -> Iterator[Tensor]:
    """Every frame once, as (frames, dims) tensors of a bounded size."""
    for start in range(0, len(examples), _CHUNK):
        yield torch.cat([example.frames for example in examples[start : start + _CHUNK]])
        release_files()


def all_frames(examples: Sequence[Example]) -> Tensor:
    """(frames, dims), which are then in memory only once."""
    first = examples[0].frames
    frames, done = first.new_empty(sum(len(e.frames) for e in examples), first.shape[1]), 0
    for chunk in chunks(examples):
        frames[done : (done := done + len(chunk))] = chunk
    return frames


def mean_and_variance(examples: Sequence[Example]) -> tuple[Tensor, Tensor]:
    """Each (dims,). A constant dimension gets a small variance instead of 0."""
    origin = examples[0].frames.mean(0)
    count, sums = 0, torch.zeros(2, len(origin), dtype=torch.float64)
    for frames in chunks(examples):
        frames -= origin
        sums += torch.stack([frames.sum(0), frames.square().sum(0)])
        count += len(frames)
    mean, square = sums / count
    return origin + mean.float(), (square - mean**2).float().clamp(min=1e-8)


def sample(examples: Sequence[Example], frames: float) -> list[Example]:
    """Random examples that together reach so many frames, or all of them."""
    chosen = []
    for index in torch.randperm(len(examples)).tolist():
        if frames <= 0:
            break
        chosen.append(index)
        frames -= examples[index].frames.shape[0]
    return [examples[index] for index in sorted(chosen)]
