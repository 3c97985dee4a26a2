"""Training a network by gradient descent."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import torch
from lightning import LightningModule, Trainer
from torch import Tensor, nn
from torch.optim.lr_scheduler import LambdaLR

from asr.errors import AsrError
from asr.training import ranks


@dataclass(frozen=True)
class Optimisation:
    """
    Attributes:
        examples_per_epoch: None follows the corpus, by the last two settings.
        learning_rate: the peak of a one-cycle schedule.
        patience: epochs without a gain on dev data before stopping.
        corpus_share: examples in an epoch for each that the recordings hold, without their copies.
        least_examples: in an epoch, however small the corpus.
    """

    epochs: int = 10
    examples_per_epoch: int | None = None
    batch_size: int = 512
    learning_rate: float = 3e-3
    weight_decay: float = 0.05
    label_smoothing: float = 0.0
    patience: int = 3
    corpus_share: float = 0.67
    least_examples: int = 100_000

    def __post_init__(self) -> None:
        if min(self.epochs, self.epoch_size(0), self.batch_size) < 1:
            raise AsrError(f"Epochs, examples and batch size must be at least 1 in {self}.")

    def epoch_size(self, corpus: int) -> int:
        if self.examples_per_epoch is None:
            return max(self.least_examples, int(self.corpus_share * corpus))
        return self.examples_per_epoch

    def optimiser(self, network: nn.Module, trainer: Trainer) -> Any:
        """The rate rises for a tenth of the steps, then falls in a straight line to zero."""
        fused = not trainer.gradient_clip_val  # Lightning cannot clip inside the fused step
        optimiser = torch.optim.AdamW(
            network.parameters(), self.learning_rate, weight_decay=self.weight_decay, fused=fused
        )
        steps = trainer.estimated_stepping_batches
        schedule = LambdaLR(optimiser, lambda step: min(10 * (step + 1) / steps, 1 - step / steps))
        return [optimiser], [{"scheduler": schedule, "interval": "step"}]

    def loss(self, network: Any, batch: tuple[Tensor, Tensor], rows: slice) -> Tensor:
        """Cross-entropy, for a network whose `logits` map inputs to (*targets.shape, classes)."""
        logits, targets = network.logits(batch[0][rows]).float(), batch[1][rows]
        if targets.is_floating_point():  # (batch, classes) probabilities
            return nn.functional.cross_entropy(
                logits, targets, label_smoothing=self.label_smoothing
            )
        return CrossEntropy.apply(logits.flatten(0, -2), targets.flatten(), self.label_smoothing)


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


class Method(Protocol):
    @property
    def patience(self) -> int: ...

    def optimiser(self, network: nn.Module, trainer: Trainer) -> Any: ...

    def loss(self, network: Any, batch: Any, rows: slice) -> Tensor:
        """The mean over some rows of a batch, which is a tuple that starts with its inputs."""


class NetworkTraining(LightningModule):
    """Minimise a loss, stop when dev data stops gaining, and keep the best epoch.

    It logs `train_loss` and `dev_loss`. Ranks divide the rows of each batch, so they take the
    steps that one process would.

    Args:
        loss: in place of the method's own.
    """

    def __init__(
        self, network: nn.Module, method: Method, loss: Callable[..., Tensor] | None = None
    ) -> None:
        super().__init__()
        self.network, self.method, self.loss = network, method, loss or method.loss
        self.best: dict[str, Any] = {"loss": math.inf, "epoch": 0, "state": None}
        self.totals: dict[str, Tensor] = {}  # each split's summed loss, and its rows

    def configure_optimizers(self) -> Any:
        return self.method.optimiser(self.network, self.trainer)

    def training_step(self, batch: Any) -> Tensor:
        return self._own_loss("train", batch)

    def validation_step(self, batch: Any) -> None:
        self._own_loss("dev", batch)

    def _own_loss(self, split: str, batch: Any) -> Tensor:
        """This rank's part of the batch's mean loss, for DDP to average."""
        if isinstance(batch, ranks.Share):
            rows, (batch, own, total) = slice(None), batch
        else:
            rows, own = ranks.own_rows(total := len(batch[0]))
        with ranks.own_randomness(self.device):
            loss = self.loss(self.network, batch, rows)
        sums = own * torch.stack([loss.detach(), torch.ones_like(loss)])
        self.totals[split] = self.totals.get(split, 0) + sums
        return loss * (ranks.count() * own / total)

    def _logged_loss(self, split: str) -> float:
        ranks.add_up([totals := self.totals.pop(split).cpu()])  # so all the ranks stop together
        self.log(f"{split}_loss", loss := float(totals[0] / totals[1]))
        return loss

    def on_train_epoch_end(self) -> None:
        if not math.isfinite(self._logged_loss("train")):
            raise AsrError("The network's loss is not a number. Try a lower learning_rate.")

    def on_validation_epoch_end(self) -> None:
        if "dev" not in self.totals:  # a resumed fit that had finished the epoch
            return
        if (loss := self._logged_loss("dev")) < self.best["loss"]:
            state = copy.deepcopy(self.network.state_dict())
            self.best = {"loss": loss, "epoch": self.current_epoch, "state": state}
        elif self.current_epoch - self.best["epoch"] >= self.method.patience:
            self.trainer.should_stop = True

    def on_fit_end(self) -> None:
        if self.best["state"]:
            self.network.load_state_dict(self.best["state"])
        ranks.copy_first(self.network)  # batch normalisation saw other rows on each

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["best"] = self.best

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.best = checkpoint["best"]
