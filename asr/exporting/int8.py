"""Linear layers whose products are of 8-bit integers.

A few inputs of a pretrained layer are far larger than the rest, and would leave those few levels.
So some of each input's range is first moved into its weights, and each frame has its own scale.
"""

from collections.abc import Callable

import torch
from torch import Tensor, nn

_LEAST_WEIGHTS = 50_000  # a smaller layer gains nothing
_LEVELS = 63  # on each side of 0. With 127, sums overflow on x86 processors that lack VNNI
_INPUT_LEVELS, _INPUT_ZERO = 127, 128
_MOVED = 0.5  # the share of an input's log range


class Int8Linear(nn.Linear):
    """It keeps its `weight`, for modules that use that without calling it."""

    gains: Tensor  # (inputs,)
    codes: Tensor  # (inputs, outputs) int8
    scales: Tensor  # (outputs,)

    @staticmethod
    def convert(layer: nn.Linear, peaks: Tensor) -> None:
        """In place, given the largest of each of its (inputs,)."""
        ranges = [
            own.clamp(min=1e-3 * own.max() + 1e-12) for own in (peaks, layer.weight.abs().amax(0))
        ]
        gains = ranges[1] ** (1 - _MOVED) / ranges[0] ** _MOVED
        weight = layer.weight / gains
        scales = weight.abs().amax(1).clamp(min=1e-12) / _LEVELS
        layer.__class__ = Int8Linear
        layer.register_buffer("gains", gains)
        layer.register_buffer("codes", (weight.T / scales).round().to(torch.int8).contiguous())
        layer.register_buffer("scales", scales)

    def forward(self, values: Tensor) -> Tensor:
        values = values * self.gains
        peaks = values.abs().amax(-1, keepdim=True).clamp(min=1e-12)
        product = self._product(values / peaks) * peaks
        return product if self.bias is None else product + self.bias

    def _product(self, values: Tensor) -> Tensor:
        if not torch.compiler.is_compiling():
            return (values * _INPUT_LEVELS).round() / _INPUT_LEVELS @ (self.codes * self.scales)
        step, zero = torch.tensor(1 / _INPUT_LEVELS), torch.tensor(_INPUT_ZERO, dtype=torch.uint8)
        operator, shape = torch.onnx.ops.symbolic, [*values.shape]
        codes = operator("QuantizeLinear", (values, step, zero), dtype=torch.uint8, shape=shape)
        return operator(
            "com.microsoft::MatMulIntegerToFloat",
            (codes, self.codes, step, self.scales, zero),
            dtype=torch.float32,
            shape=[*shape[:-1], self.out_features],
            version=1,
        )

    def rows(self, outputs: Tensor) -> Tensor:
        """Those of its weight, from the same codes."""
        codes = self.codes.index_select(1, outputs).T
        return codes.float() * self.scales[outputs, None] * self.gains


def has_int8(module: nn.Module) -> bool:
    return any(isinstance(own, Int8Linear) for own in module.modules())


@torch.no_grad()
def to_int8(module: nn.Module, use: Callable[[], object]) -> None:
    """Convert the large layers that are called in some typical `use` of it."""
    peaks: dict[nn.Linear, Tensor] = {}

    def note(layer: nn.Linear, inputs: tuple[Tensor, ...]) -> None:
        own = inputs[0].reshape(-1, layer.in_features).abs().amax(0)
        peaks[layer] = own.maximum(peaks.get(layer, own))

    layers = [own for own in module.modules() if type(own) is nn.Linear]
    large = [own for own in layers if own.weight.numel() >= _LEAST_WEIGHTS]
    hooks = [layer.register_forward_pre_hook(note) for layer in large]
    use()
    for hook in hooks:
        hook.remove()
    for layer, own in peaks.items():
        Int8Linear.convert(layer, own)
