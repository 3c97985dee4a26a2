"""The acoustic model of CTC: each token's posterior, with no priors."""

import torch
from torch import Tensor, nn

from asr.models.base import AcousticModel


class LinearSoftmax(AcousticModel):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.inputs, self.outputs, self.linear = inputs, outputs, nn.Linear(inputs, outputs)

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        return self.linear(frames).log_softmax(2)[..., slice(None) if units is None else units]


class CtcScores(AcousticModel):
    """A network's log posteriors, and one more unit for any letter, by which `<unk>` is spelled.

    Args:
        letters: (letters,) their units.
        spelling_cost: nats that the further unit lies below the best letter.
    """

    gives_posteriors = True
    letters: Tensor

    def __init__(self, network: AcousticModel, letters: Tensor, spelling_cost: float = 0.5) -> None:
        super().__init__()
        self.network, self.spelling_cost = network, spelling_cost
        self.register_buffer("letters", letters)

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        scores = self.network(frames)
        any_letter = scores[..., self.letters].amax(2, keepdim=True) - self.spelling_cost
        return torch.cat([scores, any_letter], 2)[..., slice(None) if units is None else units]
