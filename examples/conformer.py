"""A Conformer as the hybrid's network. From this folder:

asr train data=fsdd model=hybrid model.network._target_=conformer.Net run_dir=OUT
asr transcribe --trust conformer OUT/model FILE
"""

import torch
from torch import Tensor, nn
from torchaudio.models import Conformer


class Net(nn.Module):
    def __init__(self, inputs: int, outputs: int, width: int = 64, layers: int = 2) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, width)
        self.conformer = Conformer(width, 4, 2 * width, layers, depthwise_conv_kernel_size=15)
        self.last = nn.Linear(width, outputs)

    def forward(self, frames: Tensor) -> Tensor:
        """(batch, frames, inputs) to (batch, frames, outputs). No row is padded."""
        lengths = torch.full((len(frames),), frames.shape[1], device=frames.device)
        return self.last(self.conformer(self.first(frames), lengths)[0])
