"""Linear layers whose products are of 8-bit integers.

A few inputs of a pretrained layer are far larger than the rest, and would leave those few levels.
So some of each input's range is first moved into its weights.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import cast

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

_LEAST_WEIGHTS = 50_000  # a smaller layer gains nothing
_LEVELS = 63  # on each side of 0. With 127, sums overflow on x86 processors that lack VNNI
_INPUT_STEPS = 255


class _Columns:
    """The sizes of those of all the rows that it is shown."""

    def __init__(self) -> None:
        self._count, self._peaks, self._sums, self._squares = 0, *torch.zeros(3, 1)

    def add(self, rows: Tensor) -> "_Columns":
        self._count, self._peaks = self._count + len(rows), self._peaks.maximum(rows.abs().amax(0))
        self._sums, self._squares = self._sums + rows.sum(0), self._squares + rows.square().sum(0)
        return self

    @property
    def means(self) -> Tensor:
        return self._sums / self._count

    @property
    def sizes(self) -> Tensor:
        """Between the peak and the RMS."""
        sizes = (self._peaks * (self._squares / self._count).sqrt()).sqrt()
        return sizes.clamp(min=1e-3 * sizes.max() + 1e-12)


class Int8Linear(nn.Linear):
    """It keeps its `weight`, for modules that use that without calling it."""

    gains: Tensor  # (inputs,)
    codes: Tensor  # (inputs, outputs) int8
    scales: Tensor  # (outputs,)
    offsets: Tensor  # (outputs,) the bias, and what rounding takes from the mean output
    by_row: bool

    @staticmethod
    def convert(layer: nn.Linear, inputs: _Columns, by_row: bool) -> None:
        """In place."""
        sizes = inputs.sizes.maximum(inputs.sizes.median())  # a small one may not be so elsewhere
        gains = (_Columns().add(layer.weight).sizes / sizes).sqrt()
        weight = layer.weight.T / gains[:, None]
        scales = weight.abs().amax(0).clamp(min=1e-12) / _LEVELS
        codes = (weight / scales).round()
        lost = (inputs.means * gains) @ (weight - codes * scales)
        layer.__class__, vars(layer)["by_row"] = Int8Linear, by_row
        layer.register_buffer("gains", gains)
        layer.register_buffer("codes", codes.to(torch.int8).contiguous())
        layer.register_buffer("scales", scales)
        layer.register_buffer("offsets", lost if layer.bias is None else lost + layer.bias)

    def forward(self, values: Tensor) -> Tensor:
        values = values * self.gains
        if not self.by_row:
            return self._product(values, self.offsets)
        peaks = values.abs().amax(-1, keepdim=True).clamp(min=1e-12)
        return self._product(values / peaks, None) * peaks + self.offsets

    def _product(self, values: Tensor, bias: Tensor | None) -> Tensor:
        """One operator finds the values' range, rounds them, multiplies and adds."""
        if not torch.compiler.is_compiling():
            span = values.max().clamp(min=0) - values.min().clamp(max=0)
            step = span.clamp(min=1e-12) / _INPUT_STEPS
            product = (values / step).round() * step @ (self.codes * self.scales)
            return product if bias is None else product + bias
        return torch.onnx.ops.symbolic(
            "com.microsoft::DynamicQuantizeMatMul",
            (values, self.codes, self.scales, None, bias),
            dtype=torch.float32,
            shape=[*values.shape[:-1], self.out_features],
            version=1,
        )

    def rows(self, outputs: Tensor) -> Tensor:
        """Those of its weight, from the same codes."""
        codes = self.codes.index_select(1, outputs).T
        return codes.float() * self.scales[outputs, None] * self.gains


class LinearConv1d(nn.Conv1d):
    """As a linear layer over windows. ONNX Runtime's own convolutions gain nothing from int8."""

    linear: nn.Linear

    @staticmethod
    def convert(layer: nn.Conv1d) -> None:
        """In place. It must have one group, no dilation, and a number of zeros for padding."""
        linear = nn.Linear(layer.weight[0].numel(), layer.out_channels, device="meta")
        linear.weight = nn.Parameter(layer.weight.mT.flatten(1), requires_grad=False)
        linear.bias = cast(nn.Parameter, layer.bias)
        layer.__class__, layer.linear = LinearConv1d, linear

    def forward(self, values: Tensor) -> Tensor:
        rows = pad(values.mT, (0, 0, *cast(tuple[int], self.padding) * 2))
        count = (rows.shape[-2] - self.kernel_size[0]) // self.stride[0] + 1
        around = self.stride[0] * torch.arange(count)[:, None] + torch.arange(self.kernel_size[0])
        windows = rows.index_select(-2, around.flatten())
        return self.linear(windows.reshape(*rows.shape[:-2], count, self.linear.in_features)).mT


def has_int8(module: nn.Module) -> bool:
    return any(isinstance(own, Int8Linear) for own in module.modules())


@torch.no_grad()
def to_int8(module: nn.Module, use: Callable[[], object], by_row: bool = False) -> None:
    """Convert the large layers that are called in some typical `use` of it.

    Args:
        by_row: round each row of an input on a scale of its own. That is a sixth slower for many
            rows, but one that is huge then leaves the others as they were.
    """

    def note(layer: nn.Linear, inputs: tuple[Tensor, ...]) -> None:
        seen[layer].add(inputs[0].reshape(-1, layer.in_features))

    layers = [own for own in module.modules() if type(own) is nn.Linear]
    large = [own for own in layers if own.weight.numel() >= _LEAST_WEIGHTS]
    seen = defaultdict[nn.Linear, _Columns](_Columns)
    hooks = [layer.register_forward_pre_hook(note) for layer in large]
    use()
    for hook in hooks:
        hook.remove()
    for layer, inputs in seen.items():
        Int8Linear.convert(layer, inputs, by_row)
