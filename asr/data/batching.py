"""Grouping sequences of unequal length into padded batches."""

from collections.abc import Iterator, Sequence

import torch
from torch import Tensor


def pad_frames(utterances: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    """Stack (frames, dims) tensors as (batch, frames, dims), and give their (batch,) lengths.

    Padding repeats the last frame, so a context window sees the same in a batch as alone.
    """
    lengths = torch.tensor([frames.shape[0] for frames in utterances])
    times = torch.arange(int(lengths.max())).minimum(lengths[:, None] - 1)
    rows = times + (lengths.cumsum(0) - lengths)[:, None]
    padded = torch.cat(list(utterances)).index_select(0, rows.flatten())
    return padded.unflatten(0, rows.shape), lengths


def by_length(lengths: Sequence[int], budget: int) -> Iterator[list[int]]:
    """Yield indices of similar length, as many as fit in `budget` once padded."""
    batch: list[int] = []
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        if batch and (len(batch) + 1) * lengths[index] > budget:
            yield batch
            batch = []
        batch.append(index)
    if batch:
        yield batch
