"""Training small networks on examples that fit in memory, the modern way or the classic one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from lightning import Callback, Trainer
from torch import Tensor, nn

from asr.models.neural.mlp import Mlp
from asr.training.neural.gradient import NetworkTraining, Optimisation
from asr.training.run import Run


class Dataset(NamedTuple):
    inputs: Tensor  # (examples, ...)
    targets: Tensor  # (examples, classes) probabilities, or (examples,) classes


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

    def optimiser(self, network: nn.Module, trainer: Trainer) -> Any:
        return torch.optim.SGD(network.parameters(), self.learning_rate, self.momentum)

    def loss(self, network: Any, batch: tuple[Tensor, Tensor], rows: slice) -> Tensor:
        """The gradients of a batch are summed."""
        errors = network.logits(batch[0][rows]).float().sigmoid() - batch[1][rows]
        return errors.square().sum() * (len(batch[0]) / len(errors) / 2)


def fit_mlp(
    train: Dataset,
    dev: Dataset | None,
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
    module, size = NetworkTraining(network, options), len(train.inputs)
    if isinstance(options, Backpropagation):
        batches = Shuffled(train, options.batch_size, size)
        run.fit(module, options.epochs, batches, callbacks=[_ClassicStopping(train, options)])
    else:
        batches = Shuffled(train, options.batch_size, options.epoch_size(size))
        run.fit(module, options.epochs, batches, dev and Shuffled(dev, 4096, len(dev.inputs)))
    return network


class Shuffled:
    """So many examples a pass, all equally often."""

    def __init__(self, data: Dataset, batch_size: int, examples: int) -> None:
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


class _ClassicStopping(Callback):
    def __init__(self, data: Dataset, options: Backpropagation) -> None:
        self.data, self.options, self.errors = data, options, list[float]()

    @torch.no_grad()
    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        inputs, targets = (part.to(module.device) for part in self.data)
        outputs = module.network.eval()(inputs).exp()
        module.network.train()
        peak, answer = outputs.max(1)
        wrong = ((answer != targets.argmax(1)) | (peak <= self.options.margin)).float().mean()
        self.errors.append(float((outputs - targets).square().mean()))
        module.log("squared_error", self.errors[-1])
        stale = len(self.errors) - 1 - self.errors.index(min(self.errors))
        trainer.should_stop |= bool(
            wrong < self.options.max_wrong
            or self.errors[-1] < self.options.max_error
            or stale >= self.options.patience
        )

    def state_dict(self) -> dict[str, Any]:
        return {"errors": self.errors}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.errors = state_dict["errors"]
