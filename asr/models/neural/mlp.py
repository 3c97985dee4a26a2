"""The multilayer perceptron that every network model is made of."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn

from asr.support.stored import Stored


class Mlp(Stored):
    """
    Args:
        mean: of the training inputs, in the shape of one input.
        deviation: likewise.
        hidden: the size of each hidden layer.
        dropout: the share of hidden values dropped in training.
        logistic: the classic form, with logistic units in every layer, small initial weights and
            inputs of variance 0.25. Otherwise, rectifiers and a softmax.
        input_dropout: the share of inputs dropped in training.
    """

    mean: Tensor
    deviation: Tensor

    def __init__(
        self,
        mean: Tensor,
        deviation: Tensor,
        outputs: int,
        hidden: Sequence[int] = (),
        dropout: float = 0.0,
        logistic: bool = False,
        input_dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.register_buffer("mean", mean)
        self.register_buffer("deviation", deviation)
        self.outputs, self.hidden, self.dropout, self.logistic = (
            outputs,
            list(hidden),
            dropout,
            logistic,
        )
        self.input_dropout = input_dropout
        sizes = [mean.numel(), *hidden, outputs]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))
        if logistic:
            for parameter in self.parameters():
                nn.init.uniform_(parameter, -0.1, 0.1)

    def logits(self, inputs: Tensor) -> Tensor:
        """(..., *mean.shape) to (..., outputs)."""
        scale = (0.5 if self.logistic else 1) / self.deviation
        values = ((inputs - self.mean) * scale).flatten(-self.mean.ndim)
        values = self.layers[0](nn.functional.dropout(values, self.input_dropout, self.training))
        for layer in self.layers[1:]:
            values = values.sigmoid() if self.logistic else values.relu()
            values = layer(nn.functional.dropout(values, self.dropout, self.training))
        return values

    def forward(self, inputs: Tensor) -> Tensor:
        """The logs of the outputs."""
        logits = self.logits(inputs)
        return nn.functional.logsigmoid(logits) if self.logistic else logits.log_softmax(-1)
