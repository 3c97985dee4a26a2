"""The kernels, behind the same functions of tensors as `tensor_ops` has."""

from collections.abc import Callable

import torch
from numpy import ndarray
from torch import Tensor

from asr.hmm.compiled import NONE
from asr.hmm.graph import Graph
from asr.hmm.kernels import best_paths, run, sum_paths


def _rows(tensor: Tensor) -> ndarray:
    """A contiguous array, with only one row if the batch is a broadcast of it."""
    return (tensor[:1] if tensor.stride(0) == 0 else tensor).detach().contiguous().numpy()


def _run(
    function: Callable[..., None], log_emit: Tensor, lengths: Tensor, graph: Graph, *out: Tensor
) -> None:
    parts = [graph.units, graph.source, graph.target, graph.weight]
    if any(part.stride(0) for part in parts):
        parts = [part.contiguous() for part in parts]
    inputs = _rows(log_emit), lengths.contiguous().numpy(), tuple(map(_rows, parts))
    run(function, *inputs, *(tensor.numpy() for tensor in out))


def forward_score(log_emit: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
    score = log_emit.new_empty(len(lengths))
    unwanted = log_emit.new_empty(0, 0, 0), log_emit.new_empty(0, 0)
    _run(sum_paths, log_emit, lengths, graph, score, *unwanted)
    return score


def forward_backward(
    log_emit: Tensor, lengths: Tensor, graph: Graph
) -> tuple[Tensor, Tensor, Tensor]:
    score, posteriors = log_emit.new_empty(len(lengths)), log_emit.new_zeros(log_emit.shape)
    counts = log_emit.new_zeros(graph.weight.shape)
    _run(sum_paths, log_emit, lengths, graph, score, posteriors, counts)
    return score, posteriors, counts


def best_arcs(log_emit: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
    paths = torch.full((len(lengths), log_emit.shape[1] + 1), NONE)
    _run(best_paths, log_emit, lengths, graph, paths)
    return paths
