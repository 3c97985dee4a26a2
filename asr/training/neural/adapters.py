"""Low-rank adapters (LoRA; Hu et al. 2021) for the linear layers of a frozen network."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch
from torch import Tensor, nn
from torch.nn.functional import linear


class _Adapted(nn.Module):
    """A layer with a change that starts at zero. A parametrisation would cost a full gradient."""

    def __init__(self, layer: nn.Linear, rank: int, dtype: torch.dtype) -> None:
        super().__init__()
        self.frozen = layer.weight.detach().to(dtype), layer.bias.detach().to(dtype)
        outputs, inputs = layer.weight.shape
        self.down = nn.Parameter(torch.randn(rank, inputs) / (3 * inputs) ** 0.5)
        self.up = nn.Parameter(torch.zeros(outputs, rank))

    def forward(self, values: Tensor) -> Tensor:
        values, down, up = (own.to(self.frozen[0].dtype) for own in (values, self.down, self.up))
        return linear(values, *self.frozen) + linear(linear(values, down), up)


class Adapters(nn.Module):
    """One for each layer. The layers are no part of it, so checkpoints and DDP leave them out.

    Args:
        layers: on the device that will train.
        dtype: of their products and outputs. The adapters' own weights are float32.
    """

    def __init__(
        self, layers: Sequence[nn.Linear], rank: int, dtype: torch.dtype = torch.float32
    ) -> None:
        super().__init__()
        self._pairs = [(layer, _Adapted(layer, rank, dtype)) for layer in layers]
        self.own = nn.ModuleList(adapted for _, adapted in self._pairs)

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Outside this context, the layers are as they were."""
        for layer, adapted in self._pairs:
            vars(layer)["forward"] = adapted.forward
        try:
            with torch.enable_grad():  # or `packing.linear` would go past a layer's forward
                yield
        finally:
            for layer, _ in self._pairs:
                del vars(layer)["forward"]

    @torch.no_grad()
    def merge(self, strength: float = 1.0) -> None:
        """Add that share of each change to its layer's weights."""
        for layer, adapted in self._pairs:
            layer.weight.add_((adapted.up @ adapted.down).to(layer.weight), alpha=strength)
