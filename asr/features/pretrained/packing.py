"""Linear layers whose weights are laid out once for the CPU's matrix kernels.

PyTorch converts and lays them out again in every call. For a second of sound, that takes longer
than the product itself.
"""

from functools import cache
from weakref import WeakKeyDictionary

import torch
from torch import Tensor, nn

_USUAL_ROWS = 128

_packed: WeakKeyDictionary[nn.Linear, tuple[object, Tensor, Tensor]] = WeakKeyDictionary()


@cache
def _can_pack(dtype: torch.dtype) -> bool:
    """The operators are those that torch.compile emits, and only oneDNN on x86 is known to gain."""
    if not (
        torch.backends.mkldnn.is_available() and "AVX" in torch.backends.cpu.get_cpu_capability()
    ):
        return False
    try:
        weight = torch.ops.mkldnn._reorder_linear_weight(torch.eye(2, dtype=dtype), _USUAL_ROWS)
        torch.ops.mkldnn._linear_pointwise(torch.eye(2, dtype=dtype), weight, None, "none", [], "")
    except (AttributeError, RuntimeError):
        return False
    return dtype in (torch.float32, torch.bfloat16)


def linear(layer: nn.Linear, values: Tensor) -> Tensor:
    """The same as `layer(values)`."""
    if torch.compiler.is_compiling() or type(layer) is not nn.Linear or layer._forward_pre_hooks:
        return layer(values)
    dtype = torch.get_autocast_dtype("cpu") if torch.is_autocast_enabled("cpu") else values.dtype
    is_fixed = not (torch.is_grad_enabled() or layer.weight.is_inference())  # those have no version
    if not (is_fixed and values.device.type == "cpu" and values.numel() and _can_pack(dtype)):
        return layer(values)
    key = dtype, [(own.data_ptr(), own._version) for own in (layer.weight, layer.bias)]
    if (known := _packed.get(layer)) is None or known[0] != key:
        weight = torch.ops.mkldnn._reorder_linear_weight(layer.weight.to(dtype), _USUAL_ROWS)
        known = _packed[layer] = key, weight, layer.bias.to(dtype)
    return torch.ops.mkldnn._linear_pointwise(values.to(dtype), *known[1:], "none", [], "")
