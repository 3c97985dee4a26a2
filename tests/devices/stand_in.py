"""A device with values that behaves like a GPU, on PyTorch's PrivateUse1 back end.

Its tensors keep CPU tensors inside. It refuses to mix them with others, can refuse float64 or large
tensors, and counts its work. Importing it changes PyTorch for the whole process.
"""

from collections import Counter
from types import SimpleNamespace

import torch
from lightning.pytorch.accelerators import CPUAccelerator
from lightning.pytorch.strategies import SingleDeviceStrategy
from torch.utils._pytree import tree_leaves, tree_map
from torch.utils.backend_registration import (
    _DummyBackendModule,
    _setup_privateuseone_for_python_backend,
)

aten = torch.ops.aten
counts = Counter()  # of operations, copies to the host and to the device, and waits
limits = SimpleNamespace(float64=True, values=float("inf"), memory=8 << 30)

# Their results, or their results' shapes, must reach the host.
_WAITING = {"_local_scalar_dense", "equal", "is_nonzero", "nonzero", "masked_select", "bincount"}
_WAITING |= {"_unique2", "unique_dim", "unique_consecutive", "repeat_interleave"}
_INDEXING = {"index", "index_put", "index_put_", "_index_put_impl_"}
_FACTORIES = (
    "empty.memory_format empty_strided arange arange.start arange.start_step eye eye.m linspace "
    "hann_window hann_window.periodic hamming_window hamming_window.periodic fft_rfftfreq "
    "triu_indices randperm"
)


class _Backend(_DummyBackendModule):
    def get_device_properties(self, _):
        return SimpleNamespace(total_memory=limits.memory)

    def get_amp_supported_dtype(self):
        return [torch.bfloat16]

    def get_rng_state(self, *_):
        return torch.get_rng_state()

    def set_rng_state(self, *_):
        pass


_setup_privateuseone_for_python_backend("standin", _Backend())
DEVICE = torch.device("standin", 0)


class StandIn(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, inner):
        if inner.dtype in (torch.float64, torch.complex128) and not limits.float64:
            raise TypeError("The stand-in has no float64.")
        if inner.untyped_storage().nbytes() > 4 * limits.values:
            counts["out of memory"] += 1
            raise torch.OutOfMemoryError("The stand-in is out of memory.")
        layout = inner.shape, inner.stride(), inner.storage_offset()
        self = torch.Tensor._make_wrapper_subclass(cls, *layout, dtype=inner.dtype, device=DEVICE)
        self.held = inner
        return self

    def __repr__(self):
        return f"StandIn({self.held})"

    def __reduce_ex__(self, protocol):
        return self.detach().cpu().__reduce_ex__(protocol)

    def tolist(self):
        return self.cpu().tolist()

    @classmethod
    def __torch_dispatch__(cls, operation, types, arguments=(), options=None):
        return _run(operation, arguments, options or {})


def _run(operation, arguments, options):
    name = operation.overloadpacket.__name__
    tensors = [t for t in tree_leaves((arguments, options)) if isinstance(t, torch.Tensor)]
    own = {id(t.held): t for t in tensors if isinstance(t, StandIn)}
    leaves = torch.device(options.get("device") or DEVICE).type == "cpu"
    if name == "copy_":
        leaves = not isinstance(arguments[0], StandIn)
        counts["to device"] += not isinstance(arguments[1], StandIn)
    elif name in _INDEXING and isinstance(arguments[0], StandIn):  # a GPU takes the CPU's indices
        counts["waits"] += any(t is not None and t.dtype == torch.bool for t in arguments[1])
        _refuse_mixing(operation, arguments[2:3])
    else:
        _refuse_mixing(operation, tensors)
    copies = leaves and name in ("copy_", "_to_copy")
    counts.update({"to host": copies, "waits": copies or name in _WAITING})
    counts["operations"] += not operation.is_view

    if "device" in options:
        options = options | {"device": torch.device("cpu")}
    arguments, options = tree_map(_unwrapped, (arguments, options))
    result = operation(*arguments, **options)

    def wrapped(value):
        if leaves or not isinstance(value, torch.Tensor):
            return value
        known = own.get(id(value))
        if known is None:
            return StandIn(value)
        if (known.shape, known.stride()) != (value.shape, value.stride()):  # as after squeeze_
            with (
                torch._C._DisableTorchDispatch(),
                torch._C._SetExcludeDispatchKeyGuard(_META, False),
            ):
                known.data = StandIn(value)
        return known

    return tree_map(wrapped, result)


def _unwrapped(value):
    return value.held if isinstance(value, StandIn) else value


def _refuse_mixing(operation, tensors):
    if any(not isinstance(tensor, StandIn) and tensor.ndim for tensor in tensors):
        raise RuntimeError(f"Expected all tensors of {operation} to be on the same device.")


def _factory(name):
    packet, _, overload = name.partition(".")
    operation = getattr(getattr(aten, packet), overload or "default")
    return lambda *arguments, **options: _run(operation, arguments, options | {"device": DEVICE})


def _copy_from(source, destination, non_blocking=False):
    """torch.tensor(..., device=...) comes this way."""
    return _run(aten.copy_.default, (destination, source), {})


def _lstm(values, state, weights, *settings):
    """Its cells for devices have no CPU kernels."""
    _refuse_mixing("lstm", [values, *state, *weights])
    inputs = tree_map(torch.Tensor.cpu, (values, state, weights))
    return tuple(result.to(DEVICE) for result in torch.lstm(*inputs, *settings))


_META = torch._C.DispatchKey.Meta
_library = torch.library.Library("aten", "IMPL")
_library.impl("_copy_from", _copy_from, "PrivateUse1")
_library.impl("lstm.input", _lstm, "AutogradPrivateUse1")
for _name in _FACTORIES.split():
    _library.impl(_name, _factory(_name), "PrivateUse1")


class Accelerator(CPUAccelerator):
    def setup_device(self, device):
        pass


class Strategy(SingleDeviceStrategy):
    def __init__(self):
        super().__init__(DEVICE, Accelerator())


TRAINER = ["trainer.accelerator=auto", "+trainer.strategy={_target_: stand_in.Strategy}"]
