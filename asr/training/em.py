"""Expectation-maximisation as a Lightning module: an epoch is one iteration."""

from collections.abc import Iterator
from typing import Any, Literal

import torch
from lightning import LightningModule

from asr.hmm.estimable import estimables
from asr.hmm.hmm_set import HmmSet
from asr.hmm.recursions import forward_backward, viterbi_posteriors
from asr.models.base import GenerativeModel
from asr.training import ranks
from asr.training.batches import Batch, Batches
from asr.training.journal import Journal

Algorithm = Literal["baum_welch", "viterbi"]
_EXPECTATIONS = {"baum_welch": forward_backward, "viterbi": viterbi_posteriors}


class ExpectationMaximisation(LightningModule):
    """
    Args:
        algorithm: "baum_welch" counts every path by its probability, "viterbi" only the best.
        tolerance: stop once the log likelihood gains less than this share of its size.
    """

    def __init__(
        self,
        hmms: HmmSet,
        acoustic: GenerativeModel,
        journal: Journal,
        algorithm: Algorithm = "baum_welch",
        tolerance: float = 0.0,
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.hmms, self.acoustic, self.journal = hmms, acoustic, journal
        self.expectation, self.tolerance = _EXPECTATIONS[algorithm], tolerance
        self.previous = -torch.inf

    def configure_optimizers(self) -> None:
        return None

    def own_batches(self, batches: Batches) -> "_Share":
        return _Share(batches)

    def transfer_batch_to_device(self, batch: Any, device: torch.device, *_: Any) -> Any:
        return batch.to(device) if batch else batch

    def on_train_epoch_start(self) -> None:
        for part in estimables(self):
            part.reset()
        self.totals = torch.zeros(2, dtype=torch.float64, device=self.device)  # score, frames

    @torch.no_grad()
    def training_step(self, batch: Batch | tuple[()]) -> None:
        if not isinstance(batch, Batch):
            return
        scores, accumulate = self.acoustic.expect(batch.frames, batch.units)
        posteriors = self.expectation(scores, batch.lengths, self.hmms.weighted(batch.graph))
        accumulate(posteriors.units)
        self.hmms.accumulate(batch.graph, posteriors.arcs)
        self.totals += torch.stack([posteriors.score.double().sum(), batch.lengths.sum()])

    def on_train_epoch_end(self) -> None:
        ranks.add_up([self.totals, *(part.counts for part in estimables(self))])
        for part in estimables(self):
            part.update()
        likelihood = float(self.totals[0] / self.totals[1])
        self.journal.log("log_likelihood_per_frame", likelihood)
        if abs(likelihood - self.previous) < self.tolerance * abs(likelihood):
            self.trainer.should_stop = True
        self.previous = likelihood


class _Share:
    """This rank's batches. With none it gets an empty one, or Lightning would skip the epoch."""

    def __init__(self, batches: Batches) -> None:
        self.batches, self.indices = batches, ranks.own(len(batches))

    def __len__(self) -> int:
        return max(1, len(self.indices))

    def __iter__(self) -> Iterator[Batch | tuple[()]]:
        return (self.batches[index] for index in self.indices) if self.indices else iter([()])
