"""Training small networks on examples that fit in memory, the modern way or the classic one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from lightning import LightningModule
from torch import Tensor

from asr.models.neural.mlp import Mlp
from asr.training.journal import Journal
from asr.training.neural.gradient import Classification, Optimisation
from asr.training.run import Run


class Labelled(NamedTuple):
    inputs: Tensor  # (examples, ...)
    targets: Tensor  # (examples, classes) probabilities


@dataclass(frozen=True)
class Backpropagation:
    """Logistic units, squared error and plain gradient descent with momentum.

    Attributes:
        margin: an example is right only if the right output is the largest, and above this.
        max_wrong: stop when fewer than this share of the training examples are wrong.
        max_error: stop when their mean squared error is below this.
        patience: stop after so many epochs in which that error did not fall.
    """

    epochs: int = 1000
    batch_size: int = 1
    learning_rate: float = 0.1
    momentum: float = 0.5
    margin: float = 0.8
    max_wrong: float = 0.003
    max_error: float = 1e-4
    patience: int = 200


def fit_mlp(
    train: Labelled,
    dev: Labelled | None,
    run: Run,
    options: Optimisation | Backpropagation,
    hidden: Sequence[int] = (),
    dropout: float = 0.0,
) -> Mlp:
    # Inputs that are sequences of frames are scaled by coefficient, over all their frames.
    deviation, mean = torch.std_mean(train.inputs.flatten(0, -2), dim=0, correction=0)
    mean, deviation = (
        x.expand_as(train.inputs[0]).clone() for x in (mean, deviation.clamp(min=1e-3))
    )
    classic = isinstance(options, Backpropagation)
    network = Mlp(mean, deviation, train.targets.shape[1], hidden, dropout, logistic=classic)
    if isinstance(options, Backpropagation):
        batches = _Shuffled(train, options.batch_size, len(train.inputs))
        run.fit(_SquaredError(network, train, options, run.journal), options.epochs, batches)
    else:
        batches = _Shuffled(train, options.batch_size, options.examples_per_epoch)
        checks = _Shuffled(dev, 4096, len(dev.inputs)) if dev else None
        run.fit(Classification(network, options, run.journal), options.epochs, batches, checks)
    return network


class _Shuffled:
    """So many examples a pass, all equally often."""

    def __init__(self, data: Labelled, batch_size: int, examples: int) -> None:
        self.data, self.batch_size, self.examples = data, batch_size, examples
        self.random = torch.Generator().manual_seed(int(torch.randint(2**31, ())))

    def __len__(self) -> int:
        return -(-self.examples // self.batch_size)

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        size = len(self.data.inputs)
        rounds = [
            torch.randperm(size, generator=self.random) for _ in range(0, self.examples, size)
        ]
        for rows in torch.cat(rounds)[: self.examples].split(self.batch_size):
            yield self.data.inputs[rows], self.data.targets[rows]


class _SquaredError(LightningModule):
    def __init__(
        self, network: Mlp, data: Labelled, options: Backpropagation, journal: Journal
    ) -> None:
        super().__init__()
        self.network, self.data, self.options, self.journal = network, data, options, journal
        self.errors: list[float] = []

    def configure_optimizers(self) -> Any:
        return torch.optim.SGD(self.parameters(), self.options.learning_rate, self.options.momentum)

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        inputs, targets = batch
        return (self.network.logits(inputs).sigmoid() - targets).square().sum() / 2

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        inputs, targets = (part.to(self.device) for part in self.data)
        outputs = self.network.eval()(inputs).exp()
        self.network.train()
        peak, answer = outputs.max(1)
        wrong = ((answer != targets.argmax(1)) | (peak <= self.options.margin)).float().mean()
        self.errors.append(float((outputs - targets).square().mean()))
        self.journal.log("squared_error", self.errors[-1])
        stale = len(self.errors) - 1 - self.errors.index(min(self.errors))
        self.trainer.should_stop = bool(
            wrong < self.options.max_wrong
            or self.errors[-1] < self.options.max_error
            or stale >= self.options.patience
        )
