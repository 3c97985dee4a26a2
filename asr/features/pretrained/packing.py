"""Linear layers whose weights are laid out once for the CPU's matrix kernels.

PyTorch converts and lays them out again in every call. For a second of sound, that takes longer
than the product itself. The operators are private, so each is tried before it is trusted.
"""

from collections.abc import Callable
from functools import cache
from weakref import WeakKeyDictionary

import torch
from torch import Tensor, nn

Product = Callable[[Tensor], Tensor]
Packing = Callable[[Tensor, Tensor], Product]

_USUAL_ROWS = 128

_packed: WeakKeyDictionary[nn.Linear, tuple[object, Product | None]] = WeakKeyDictionary()


def _blocked(weight: Tensor, bias: Tensor) -> Product:
    """By oneDNN, as torch.compile would have it."""
    own, ops = torch.ops.mkldnn._reorder_linear_weight(weight, _USUAL_ROWS), torch.ops.mkldnn
    return lambda values: ops._linear_pointwise(values, own, bias, "none", [], "")


def _half_precision(weight: Tensor, bias: Tensor) -> Product:
    """By FBGEMM, which computes in float32. A few rows take as long as reading the weights."""
    own = torch.ops.quantized.linear_prepack_fp16(weight, bias)
    return lambda values: torch.ops.quantized.linear_dynamic_fp16(values, own)


@cache
def _works(packing: Packing, dtype: torch.dtype) -> bool:
    """Only x86 is known to gain."""
    if "AVX" not in torch.backends.cpu.get_cpu_capability():
        return False
    eye = torch.eye(2, dtype=dtype)
    try:
        return torch.equal(packing(eye, 0 * eye[0])(eye), eye)
    except (AttributeError, RuntimeError):
        return False


def _product(layer: nn.Linear, dtype: torch.dtype) -> Product | None:
    weight, bias = layer.weight.to(dtype), layer.bias.to(dtype)
    # Whisper was trained in half precision, so nothing is lost by it.
    is_half = dtype == torch.float32 and torch.equal(weight.half(), weight)
    if is_half and _works(_half_precision, dtype):
        return _half_precision(weight, bias)
    is_usual = dtype in (torch.float32, torch.bfloat16)
    return _blocked(weight, bias) if is_usual and _works(_blocked, dtype) else None


def linear(layer: nn.Linear, values: Tensor) -> Tensor:
    """The same as `layer(values)`."""
    if torch.compiler.is_compiling() or type(layer) is not nn.Linear or layer._forward_pre_hooks:
        return layer(values)
    dtype = torch.get_autocast_dtype("cpu") if torch.is_autocast_enabled("cpu") else values.dtype
    is_fixed = not (torch.is_grad_enabled() or layer.weight.is_inference())  # those have no version
    if not (is_fixed and values.device.type == "cpu" and values.numel()):
        return layer(values)
    key = dtype, [(own.data_ptr(), own._version) for own in (layer.weight, layer.bias)]
    if (known := _packed.get(layer)) is None or known[0] != key:
        known = _packed[layer] = key, _product(layer, dtype)
    return known[1](values.to(dtype)) if known[1] else layer(values)
