"""Where modules run, and what a device can do.

Only front ends and acoustic models move. Frames and scores come back to the CPU, which searches.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain
from typing import Any, TypeVar

import torch
from torch import Tensor, nn

from asr.errors import AsrError

Item = TypeVar("Item")
Result = TypeVar("Result")
Module = TypeVar("Module", bound=nn.Module)

CPU = torch.device("cpu")
_USUAL_MEMORY = 8 << 30  # bytes, of a device that does not say


def device_named(name: str | torch.device) -> torch.device:
    """As PyTorch names it, or `auto` for a GPU if there is one."""
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "mps" if torch.mps.is_available() else "cpu"
    try:
        return torch.zeros(1, device=name).device
    except (RuntimeError, AssertionError, ImportError, TypeError) as error:
        cause = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".")
        raise AsrError(
            f"Cannot use the device {name}: {cause}. Choose cpu, cuda, cuda:1, mps or auto."
        ) from error


def device_of(module: nn.Module) -> torch.device:
    return next((tensor.device for tensor in chain(module.buffers(), module.parameters())), CPU)


def copied_to(module: Module, device: torch.device) -> Module:
    """Itself if it is there already. It may share parts with modules that must stay."""
    return module if device_of(module) == device else copy.deepcopy(module).to(device)


@contextmanager
def placed(module: Any, device: torch.device) -> Iterator[Any]:
    """A module or a recogniser, on that device for a while."""
    if (before := device_of(module) if isinstance(module, nn.Module) else module.device) == device:
        yield module
        return
    try:
        yield module.to(device)
    finally:
        module.to(before)


@cache
def widest(device: torch.device) -> torch.dtype:
    """float64, unless the device lacks it, as Apple's do."""
    try:
        return torch.zeros(1, dtype=torch.float64, device=device).dtype
    except (TypeError, RuntimeError):
        return torch.float32


def in_float64(values: Tensor) -> Tensor:
    """On the CPU, if their own device cannot hold them so."""
    return (values if widest(values.device) == torch.float64 else values.cpu()).double()


def pieces(values: Tensor, rows: int) -> Sequence[Tensor]:
    """To bound the memory that working on them takes. An exported graph takes them whole."""
    return [values] if torch.compiler.is_compiling() else values.split(rows)


def memory_of(device: torch.device) -> int:
    """In bytes. Not what is free, so that the same command always makes the same batches."""
    if device.type == "mps":
        return torch.mps.recommended_max_memory()
    properties: Any = getattr(getattr(torch, device.type, None), "get_device_properties", None)
    return properties(device).total_memory if properties else _USUAL_MEMORY


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, torch.OutOfMemoryError) or "out of memory" in str(error)


def in_halves(work: Callable[[Sequence[Item]], Result], items: Sequence[Item]) -> list[Result]:
    """One result for all the items, or one for each part of them that fits the device's memory."""
    try:
        return [work(items)]
    except RuntimeError as error:
        if not is_out_of_memory(error):
            raise
        if len(items) == 1:
            raise AsrError(
                "The device has too little memory for even one recording. "
                "Cut the longest ones, or use the CPU."
            ) from error
    middle = len(items) // 2  # only here has the error let go of its tensors
    return in_halves(work, items[:middle]) + in_halves(work, items[middle:])
