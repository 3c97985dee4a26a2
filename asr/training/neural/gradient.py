"""Training a network by gradient descent."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn

from asr.errors import AsrError
from asr.training import ranks
from asr.training.journal import Journal


@dataclass(frozen=True)
class Optimisation:
    """
    Attributes:
        examples_per_epoch: fixes the cost of an epoch, whatever the size of the corpus.
        learning_rate: the peak of a one-cycle schedule.
        patience: epochs without a gain on dev data before stopping.
    """

    epochs: int = 10
    examples_per_epoch: int = 100_000
    batch_size: int = 512
    learning_rate: float = 3e-3
    weight_decay: float = 0.05
    label_smoothing: float = 0.0
    patience: int = 3

    def __post_init__(self) -> None:
        if min(self.epochs, self.examples_per_epoch, self.batch_size) < 1:
            raise AsrError(f"Epochs, examples and batch size must be at least 1 in {self}.")


class CrossEntropy(torch.autograd.Function):
    """PyTorch's smoothed cross-entropy, in a third of its passes over the logits."""

    @staticmethod
    def forward(ctx: Any, logits: Tensor, targets: Tensor, smoothing: float) -> Tensor:
        logs = logits.log_softmax(1)
        loss = (smoothing - 1) * logs.gather(1, targets[:, None]).mean() - smoothing * logs.mean()
        ctx.excess = logs.exp_().sub_(smoothing / logs.shape[1])
        ctx.excess[torch.arange(len(logs), device=logs.device), targets] -= 1 - smoothing
        return loss

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return ctx.excess.mul_(gradient / len(ctx.excess)), None, None


class GradientDescent(LightningModule):
    """Minimise `loss`, stop when dev data stops gaining, and keep the best epoch.

    Ranks divide the rows of each batch and add up their gradients, so they take the steps that one
    process would.
    """

    def __init__(self, network: nn.Module, options: Optimisation, journal: Journal) -> None:
        super().__init__()
        self.network, self.options, self.journal = network, options, journal
        self.best_loss, self.best_epoch = math.inf, 0
        self.best_state: dict[str, Tensor] | None = None

    def configure_optimizers(self) -> Any:
        optimiser = torch.optim.AdamW(
            self.parameters(),
            self.options.learning_rate,
            weight_decay=self.options.weight_decay,
            fused=True,
        )
        steps = self.trainer.estimated_stepping_batches
        schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, _one_cycle(steps))
        return [optimiser], [{"scheduler": schedule, "interval": "step"}]

    def on_train_epoch_start(self) -> None:
        self.totals = {split: torch.zeros(2, device=self.device) for split in ("train", "dev")}

    def _own_loss(self, split: str, batch: Any) -> Tensor:
        """This rank's part of the batch's mean loss."""
        own = ranks.own(len(batch[0]))
        # A rank with no rows still needs gradients to exchange: those of any row, times zero.
        rows = slice(own.start, None, own.step) if own else slice(1)
        with ranks.own_randomness(self.device):
            loss = self.loss(batch, rows)
        self.totals[split] += len(own) * torch.stack([loss.detach(), torch.ones_like(loss)])
        return loss * (len(own) / len(batch[0]))

    def loss(self, batch: Any, rows: slice) -> Tensor:
        """The mean over some rows of a batch, which is a tuple that starts with its inputs."""
        raise NotImplementedError

    def training_step(self, batch: Any) -> Tensor:
        return self._own_loss("train", batch)

    def on_after_backward(self) -> None:
        ranks.add_up([p.grad for p in self.parameters() if p.grad is not None])

    def validation_step(self, batch: Any) -> None:
        self._own_loss("dev", batch)

    def on_train_epoch_end(self) -> None:
        ranks.add_up([*self.totals.values()])  # so all the ranks stop together
        for split, totals in self.totals.items():
            loss, count = totals.tolist()
            if count:
                self.journal.log(f"{split}_loss", loss / count)
            if count and split == "dev":
                self._keep_if_best(loss / count)

    def _keep_if_best(self, loss: float) -> None:
        if loss < self.best_loss:
            self.best_loss, self.best_epoch = loss, self.current_epoch
            self.best_state = copy.deepcopy(self.network.state_dict())
        elif self.current_epoch - self.best_epoch >= self.options.patience:
            self.trainer.should_stop = True

    def on_train_end(self) -> None:
        if self.best_state:
            self.network.load_state_dict(self.best_state)


class Classification(GradientDescent):
    """Cross-entropy, for a network whose `logits` map inputs to (*targets.shape, classes)."""

    def loss(self, batch: tuple[Tensor, Tensor], rows: slice) -> Tensor:
        return self._loss(batch[0][rows], batch[1][rows])

    def _loss(self, inputs: Tensor, targets: Tensor) -> Tensor:
        logits = self.network.logits(inputs)  # type: ignore[operator]
        smoothing = self.options.label_smoothing
        if targets.is_floating_point():  # (batch, classes) probabilities
            return nn.functional.cross_entropy(logits, targets, label_smoothing=smoothing)
        return CrossEntropy.apply(logits.flatten(0, -2), targets.flatten(), smoothing)


def _one_cycle(steps: float) -> Callable[[int], float]:
    """Rise for a tenth of the steps, then fall in a straight line to zero."""
    return lambda step: min(10 * (step + 1) / steps, 1 - step / steps)
