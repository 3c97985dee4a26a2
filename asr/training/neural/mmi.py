"""Lattice-free maximum mutual information: the transcript's paths against all others."""

import math
from collections.abc import Iterator, Sequence

import torch
from torch import Tensor, nn

from asr.hmm import Graph, forward_backward, forward_score
from asr.hmm.compiled import BOUNDARY
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel
from asr.training.batches import Batch, Batches


def unit_bigram(alignments: Sequence[Tensor], units: int) -> Graph:
    """The denominator: a state for each unit, and an arc for each succession in the alignments.

    It has a tenth of the arcs of a graph of phones in context, which is what suits it to a CPU.
    """
    edge = torch.tensor([BOUNDARY])
    states = torch.cat([edge, *(part for row in alignments for part in (row + 1, edge))])
    pairs, counts = (states[:-1] * (units + 1) + states[1:]).unique(return_counts=True)
    source, target = pairs // (units + 1), pairs % (units + 1)
    weight = (counts / states[:-1].bincount(minlength=units + 1)[source]).log()
    emitted = (torch.arange(units + 1) - 1).clamp(min=0)
    return Graph(emitted[None], source[None], target[None], weight[None])


def mmi_loss(
    scores: Tensor, batch: Batch, denominator: Graph, scale: float, anchor: float = 0.0
) -> Tensor:
    """Minus the transcripts' log posterior, per frame.

    Args:
        scores: (batch, frames, units) of all the units.
        batch: with its graph weighted.
        scale: of the scores. Neighbouring frames say much the same, so at 1 rivals hardly count.
        anchor: the weight of a cross-entropy with the transcripts' posteriors, against overfitting.
    """
    own = scores[..., batch.units]
    numerator = forward_backward(scale * own, batch.lengths, batch.graph)
    ratios = numerator.score - forward_score(scale * scores, batch.lengths, denominator)
    # An utterance that either graph cannot explain teaches nothing.
    loss = -ratios.where(ratios.isfinite(), 0).sum() / scale
    if anchor:
        loss = loss - anchor * (numerator.units * (own - scores.logsumexp(2, keepdim=True))).sum()
    return loss / batch.lengths.sum()


class MmiLoss(nn.Module):
    """`mmi_loss` of some rows of a batch. As a module, it follows the network to its device."""

    def __init__(self, hmms: HmmSet, denominator: Graph, scale: float, anchor: float) -> None:
        super().__init__()
        self.hmms, self.denominator, self.scale, self.anchor = hmms, denominator, scale, anchor

    def forward(self, acoustic: AcousticModel, batch: Batch, rows: slice) -> Tensor:
        return self.of_scores(acoustic(batch.frames[rows]), batch, rows)

    def of_scores(self, scores: Tensor, batch: Batch, rows: slice) -> Tensor:
        batch = batch._replace(graph=self.hmms.weighted(batch.graph)).at(rows)
        self.denominator = self.denominator.to(batch.frames.device)
        return mmi_loss(scores.float(), batch, self.denominator, self.scale, self.anchor)


class ShuffledBatches:
    """About so many frames a pass, going on where the last pass stopped."""

    def __init__(self, batches: Batches, frames: int) -> None:
        per_batch = sum(len(e.frames) for group in batches.groups for e in group) / len(batches)
        self.batches, self.count = batches, math.ceil(frames / per_batch)
        self.random = torch.Generator().manual_seed(int(torch.randint(2**31, ())))
        self.waiting: list[int] = []

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Batch]:
        for _ in range(self.count):
            if not self.waiting:
                self.waiting = torch.randperm(len(self.batches), generator=self.random).tolist()
            yield self.batches.share(self.waiting.pop())
