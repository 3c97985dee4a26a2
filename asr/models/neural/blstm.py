"""The network that model=hybrid trains unless it is given another."""

from torch import Tensor, nn

from asr.support.stored import Stored


class Blstm(Stored):
    def __init__(self, inputs: int, outputs: int, hidden: int = 96, layers: int = 1) -> None:
        super().__init__()
        self.inputs, self.outputs, self.hidden, self.layers = inputs, outputs, hidden, layers
        self.lstm = nn.LSTM(inputs, hidden, layers, batch_first=True, bidirectional=True)
        self.last = nn.Linear(2 * hidden, outputs)

    def forward(self, frames: Tensor) -> Tensor:
        """(batch, frames, inputs) to (batch, frames, outputs)."""
        return self.last(self.lstm(frames)[0])
