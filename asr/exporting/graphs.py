"""From a function of tensors to an ONNX graph, by PyTorch's exporter."""

import contextlib
import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from asr.errors import AsrError
from asr.exporting.int8 import has_int8
from asr.support.sessions import Network

_OPSET = 20
_LARGE = 10_000  # values
# Of the values' deviation. In int8, the least difference may make a value round the other way,
# and later layers may enlarge that. So a graph may also differ by what a nudge of its inputs does.
_TOLERANCE, _INT8_TOLERANCE = 0.02, 0.1
_NUDGE = 1.01

Example = Sequence[Tensor]


class _Function(nn.Module):
    def __init__(self, owner: nn.Module, function: Callable[..., Any]) -> None:
        super().__init__()
        self.owner, self.function = owner, function

    def forward(self, inputs: list[Tensor]) -> Any:
        return self.function(self.owner, *inputs)


@torch.no_grad()
def graph_of(
    name: str, owner: nn.Module, function: Callable[..., Any], examples: Sequence[Example]
) -> bytes:
    """Of `function(owner, *example)`, which gives a tensor or a list of them.

    The dimensions in which the examples differ stay free. The graph is tried on them all, since
    code may depend on a size in ways that the exporter does not notice.
    """
    module, in_int8 = _Function(owner, function).eval(), has_int8(owner)

    def run(example: Example) -> list[np.ndarray]:
        values = module([*example])
        return [own.numpy() for own in ([values] if isinstance(values, Tensor) else values)]

    expected = [*map(run, examples)]
    free = [
        {
            axis: torch.export.Dim.DYNAMIC
            for axis in range(own[0].ndim)
            if len({tensor.shape[axis] for tensor in own}) > 1
        }
        for own in zip(*examples, strict=True)
    ]
    try:
        with _quietly():
            options: dict[str, Any] = {"dynamo": True, "opset_version": _OPSET, "verbose": False}
            program = torch.onnx.export(module, ([*examples[0]],), dynamic_shapes=[free], **options)
        assert program is not None
        model = _compact(program.model_proto)
        network = Network(graph := (_hastened(model) if in_int8 else model).SerializeToString())
        found = [network(*(tensor.numpy() for tensor in example)) for example in examples]
    except Exception as error:  # the exporter and ONNX Runtime have many kinds
        while error.__cause__ and isinstance(error.__cause__, Exception):
            error = error.__cause__
        cause = str(error).strip().partition("\n")[0][:300]
        raise AsrError(f"Cannot export {name}: {type(error).__name__}: {cause}") from error
    tolerance = _INT8_TOLERANCE if in_int8 else _TOLERANCE
    for example, ours, theirs in zip(examples, found, expected, strict=True):
        nudged = [own * _NUDGE if own.is_floating_point() else own for own in example]
        for own, right, near in zip(ours, theirs, run(nudged) if in_int8 else theirs, strict=True):
            if not _gap(own, right) <= tolerance + _gap(near, right):
                raise AsrError(f"Cannot export {name}: its graph gives other values than it does.")
    return graph


def _gap(found: np.ndarray, expected: np.ndarray) -> float:
    """The mean, as a share of the deviation."""
    if found.shape != expected.shape:
        return np.inf
    if not (is_finite := np.isfinite(expected)).any():
        return 0.0
    found, expected = found[is_finite], expected[is_finite]
    return float(abs(found - expected).mean() / (expected.std() + 1e-3))


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """The exporter prints whole graphs, and warns of its own internals."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            yield
    finally:
        logging.disable(before)


def _hastened(model: onnx.ModelProto) -> onnx.ModelProto:
    """With GELU by tanh, which is quicker and errs far less than int8 does."""
    for node in model.graph.node:
        if node.op_type == "Gelu":
            del node.attribute[:]
            node.attribute.append(onnx.helper.make_attribute("approximate", "tanh"))
    return model


def _compact(model: onnx.ModelProto) -> onnx.ModelProto:
    """Without notes on the source's paths, and in half precision wherever that loses nothing."""
    graph = model.graph
    for noted in (graph, *graph.node, *graph.input, *graph.output, *graph.initializer):
        del noted.metadata_props[:]
    del graph.value_info[:]
    for tensor in graph.initializer:
        if tensor.data_type == onnx.TensorProto.FLOAT and np.prod(tensor.dims) >= _LARGE:
            values, name = numpy_helper.to_array(tensor), tensor.name
            if abs(values).max() < np.finfo("f2").max and (values.astype("f2") == values).all():
                tensor.CopyFrom(numpy_helper.from_array(values.astype("f2"), f"{name}.half"))
                to = onnx.TensorProto.FLOAT
                graph.node.insert(0, onnx.helper.make_node("Cast", [tensor.name], [name], to=to))
    return model
