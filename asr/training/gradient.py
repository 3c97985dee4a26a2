"""Training a classifier by gradient descent."""

import copy
import math
from collections.abc import Callable
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn

from asr.training.journal import Journal


class Classification(LightningModule):
    """Minimise cross-entropy, stop when dev data stops gaining, and keep the best epoch.

    Args:
        network: whose `logits` maps a batch's inputs to (batch, classes).
        learning_rate: the peak of a one-cycle schedule.
        patience: epochs without a gain on dev data before stopping.
    """

    def __init__(
        self,
        network: nn.Module,
        journal: Journal,
        learning_rate: float = 3e-3,
        weight_decay: float = 0.05,
        label_smoothing: float = 0.0,
        patience: int = 3,
    ) -> None:
        super().__init__()
        self.network, self.journal = network, journal
        self.learning_rate, self.weight_decay = learning_rate, weight_decay
        self.label_smoothing, self.patience = label_smoothing, patience
        self.best_loss, self.best_epoch = math.inf, 0
        self.best_state: dict[str, Tensor] | None = None

    def configure_optimizers(self) -> Any:
        optimiser = torch.optim.AdamW(
            self.parameters(), self.learning_rate, weight_decay=self.weight_decay, fused=True
        )
        steps = self.trainer.estimated_stepping_batches
        schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, _one_cycle(steps))
        return [optimiser], [{"scheduler": schedule, "interval": "step"}]

    def on_train_epoch_start(self) -> None:
        # Loss, right answers and examples.
        self.totals = {split: torch.zeros(3, device=self.device) for split in ("train", "dev")}

    def _loss(self, split: str, inputs: Tensor, targets: Tensor) -> Tensor:
        logits = self.network.logits(inputs)  # type: ignore[operator]
        loss = nn.functional.cross_entropy(logits, targets, label_smoothing=self.label_smoothing)
        right = (logits.argmax(1) == targets).sum()
        count = torch.full_like(right, len(targets))
        self.totals[split] += torch.stack([loss.detach() * count, right, count])
        return loss

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        return self._loss("train", *batch)

    def validation_step(self, batch: tuple[Tensor, Tensor]) -> None:
        self._loss("dev", *batch)

    def on_train_epoch_end(self) -> None:
        for split, totals in self.totals.items():
            loss, right, count = totals.tolist()
            if count:
                self.journal.log(f"{split}_loss", loss / count)
                self.journal.log(f"{split}_accuracy", 100 * right / count)
            if count and split == "dev":
                self._keep_if_best(loss / count)

    def _keep_if_best(self, loss: float) -> None:
        if loss < self.best_loss:
            self.best_loss, self.best_epoch = loss, self.current_epoch
            self.best_state = copy.deepcopy(self.network.state_dict())
        elif self.current_epoch - self.best_epoch >= self.patience:
            self.trainer.should_stop = True

    def on_train_end(self) -> None:
        if self.best_state:
            self.network.load_state_dict(self.best_state)


def _one_cycle(steps: float) -> Callable[[int], float]:
    """Rise for a tenth of the steps, then fall in a straight line to zero."""
    return lambda step: min(10 * (step + 1) / steps, 1 - step / steps)
