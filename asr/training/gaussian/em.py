"""Expectation-maximisation as a Lightning module: an epoch is one iteration."""

from contextlib import nullcontext
from itertools import chain
from typing import Any, Literal

import torch
from lightning import LightningModule
from torch import Tensor

from asr.hmm.estimable import estimables
from asr.hmm.graph import LabelledGraph
from asr.hmm.hmm_set import HmmSet
from asr.hmm.recursions import forward_backward, viterbi_posteriors
from asr.hmm.transitions import Transitions
from asr.models.base import GenerativeModel
from asr.support.devices import CPU, placed, widest
from asr.training import ranks
from asr.training.batches import Batch, Batches
from asr.training.gaussian.counting import all_or_nothing, counted, update
from asr.training.journal import Journal

Algorithm = Literal["baum_welch", "viterbi"]
_EXPECTATIONS = {"baum_welch": forward_backward, "viterbi": viterbi_posteriors}
_STEP_BATCHES = 64  # for each thread, between two moves of the progress bar

_Counted = tuple[LabelledGraph, Tensor, Tensor]  # a batch's graph, arcs' uses, and totals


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
        self.hmms, self.acoustic, self.journal = Transitions(hmms), acoustic, journal
        self.weighted = hmms.weighted
        self.expectation, self.tolerance = _EXPECTATIONS[algorithm], tolerance
        self.previous = -torch.inf

    def configure_optimizers(self) -> None:
        return None

    def own_batches(self, batches: Batches, device: torch.device) -> range:
        """Where each step starts in this rank's batches. With no step, Lightning would skip it."""
        self.batches, self.own = batches, ranks.own(len(batches))
        self.step = _STEP_BATCHES * torch.get_num_threads() if device == CPU else 1
        return range(0, len(self.own) or 1, self.step)

    def on_train_epoch_start(self) -> None:
        for part in estimables(self):
            part.reset()
        self.totals = torch.zeros(2, dtype=widest(self.device), device=self.device)  # score, frames

    @torch.no_grad()
    def training_step(self, first: int) -> None:
        indices = self.own[first : first + self.step]
        for graph, arcs, totals in chain(*counted(self.acoustic, self._count, indices)):
            self.hmms.accumulate(graph, arcs)
            self.totals += totals

    def _count(self, acoustic: GenerativeModel, index: int) -> list[_Counted]:
        def count(batch: Batch) -> _Counted:
            frames, lengths, graph, units = batch.to(self.device)
            scores, accumulate = acoustic.expect(frames, units)
            score, posteriors, arcs = self.expectation(scores, lengths, self.weighted(graph))
            with nullcontext() if self.device == CPU else all_or_nothing(acoustic):
                accumulate(posteriors)
                totals = torch.stack([part.to(self.totals).sum() for part in (score, lengths)])
            return graph, arcs, totals

        return self.batches.fitting(index, count)

    def on_train_epoch_end(self) -> None:
        self.totals = self.totals.cpu().double()
        with placed(self, CPU):  # updates are small, and need float64
            update(self, self.totals)
        likelihood = float(self.totals[0] / self.totals[1])
        self.journal.log("log_likelihood_per_frame", likelihood)
        if abs(likelihood - self.previous) < self.tolerance * abs(likelihood):
            self.trainer.should_stop = True
        self.previous = likelihood

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["em"] = self.previous, [part.counts for part in estimables(self)]

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["state_dict"].pop("hmms.tying", None)  # which earlier releases saved
        self.previous, counts = checkpoint["em"]
        for part, own in zip(estimables(self), counts, strict=True):
            part.counts = own
