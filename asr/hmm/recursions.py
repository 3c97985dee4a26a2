"""Forward-backward and Viterbi over batches of graphs.

Every function takes:
    log_emit: (batch, frames, units) natural-log scores; padding may hold anything.
    lengths: (batch,) integers in [0, frames], in any order, on the same device.
    graph: one for each utterance. One graph serves every utterance, and one utterance
        every graph.
    backend: "kernels" or "tensor". By default, kernels on the CPU.

Scores are differentiable, once, with respect to `log_emit` and `graph.weight`. An utterance
with no path scores -inf, and has zero posteriors and a zero gradient.
"""

import math
from types import ModuleType
from typing import Any, Literal, NamedTuple

import torch
from torch import Tensor

from asr.hmm import kernel_ops, tensor_ops
from asr.hmm.compiled import NONE
from asr.hmm.graph import Graph

Backend = Literal["kernels", "tensor"] | None


class Posteriors(NamedTuple):
    score: Tensor  # (batch,) log of the sum over paths
    units: Tensor  # (batch, frames, units) probabilities; 0 in padding
    arcs: Tensor  # (batch, arcs) expected number of uses


class BestPath(NamedTuple):
    score: Tensor  # (batch,)
    units: Tensor  # (batch, frames) int64; NONE in padding and where there is no path
    arcs: Tensor  # (batch, frames + 1) int64 likewise; arc t leads into frame t


def forward_backward(
    log_emit: Tensor, lengths: Tensor, graph: Graph, backend: Backend = None
) -> Posteriors:
    """Sum over all paths, and find how much each unit and arc contributes."""
    engine, log_emit, lengths, graph = _prepare(log_emit, lengths, graph, backend)
    if not torch.is_grad_enabled():
        return Posteriors(*engine.forward_backward(log_emit, lengths, graph))
    return Posteriors(*_SumOverPaths.apply(log_emit, graph.weight, lengths, graph, engine))


def forward_score(
    log_emit: Tensor, lengths: Tensor, graph: Graph, backend: Backend = None
) -> Tensor:
    """The (batch,) score of `forward_backward`, which is cheaper alone."""
    if torch.is_grad_enabled() and (log_emit.requires_grad or graph.weight.requires_grad):
        return forward_backward(log_emit, lengths, graph, backend).score
    engine, *inputs = _prepare(log_emit, lengths, graph, backend)
    return engine.forward_score(*inputs)


def viterbi(log_emit: Tensor, lengths: Tensor, graph: Graph, backend: Backend = None) -> BestPath:
    """Find each utterance's best path."""
    engine, log_emit, lengths, graph = _prepare(log_emit, lengths, graph, backend)
    with torch.no_grad():
        arcs = engine.best_arcs(log_emit, lengths, graph)
    taken, index = arcs != NONE, arcs.clamp(min=0)
    units = graph.units.gather(1, graph.source.gather(1, index[:, 1:]))
    # Scoring the path here makes both back ends differentiable. Select rather than
    # multiply by a mask: padding may hold NaN.
    emitted = torch.where(taken[:, 1:], log_emit.gather(2, units[..., None])[..., 0], 0)
    moved = torch.where(taken, graph.weight.gather(1, index), 0)
    score = torch.where(taken[:, 0], emitted.sum(1) + moved.sum(1), -math.inf)
    return BestPath(score, torch.where(taken[:, 1:], units, NONE), arcs)


def viterbi_posteriors(log_emit: Tensor, lengths: Tensor, graph: Graph) -> Posteriors:
    """The best path in the form of `forward_backward`, as though it were the only one."""
    score, units, arcs = viterbi(log_emit, lengths, graph)
    visits = log_emit.new_zeros(*units.shape, log_emit.shape[2])
    visits.scatter_(2, units.clamp(min=0)[..., None], (units != NONE)[..., None].to(visits))
    uses = log_emit.new_zeros(len(arcs), graph.weight.shape[1])
    return Posteriors(
        score, visits, uses.scatter_add(1, arcs.clamp(min=0), (arcs != NONE).to(uses))
    )


class _SumOverPaths(torch.autograd.Function):
    """The posteriors are the gradient of the score, so the backward pass is already done."""

    @staticmethod
    def forward(
        ctx: Any, log_emit: Tensor, _: Tensor, lengths: Tensor, graph: Graph, engine: ModuleType
    ) -> tuple[Tensor, ...]:
        score, units, arcs = engine.forward_backward(log_emit, lengths, graph)
        ctx.save_for_backward(units, arcs)
        ctx.mark_non_differentiable(units, arcs)
        return score, units, arcs

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor, *_: Tensor) -> tuple[Tensor | None, ...]:
        units, arcs = ctx.saved_tensors
        return gradient[:, None, None] * units, gradient[:, None] * arcs, None, None, None


def _prepare(
    log_emit: Tensor, lengths: Tensor, graph: Graph, backend: Backend
) -> tuple[ModuleType, Tensor, Tensor, Graph]:
    """Check the inputs, broadcast them to one batch size and choose the back end."""
    if log_emit.ndim != 3 or lengths.shape != log_emit.shape[:1]:
        raise ValueError(
            "Expected (batch, frames, units) scores and (batch,) lengths, "
            f"but got {tuple(log_emit.shape)} and {tuple(lengths.shape)}."
        )
    batch = max(len(log_emit), len(graph.units))
    if {len(log_emit), len(graph.units)} - {1, batch}:
        raise ValueError(f"Cannot pair {len(log_emit)} utterances with {len(graph.units)} graphs.")
    backend = backend or ("kernels" if log_emit.device.type == "cpu" else "tensor")
    if backend == "kernels":  # they check no bounds themselves
        _check_range("lengths", lengths, log_emit.shape[1])
        _check_range("graph.units", graph.units, log_emit.shape[2] - 1)
        _check_range("graph.source", graph.source, graph.units.shape[1] - 1)
        _check_range("graph.target", graph.target, graph.units.shape[1] - 1)
    log_emit = log_emit.to(torch.promote_types(log_emit.dtype, torch.float32))
    parts = graph.units, graph.source, graph.target, graph.weight.to(log_emit.dtype)
    return (
        {"kernels": kernel_ops, "tensor": tensor_ops}[backend],
        log_emit.expand(batch, -1, -1),
        lengths.long().expand(batch),
        Graph(*(part.expand(batch, -1) for part in parts)),
    )


def _check_range(name: str, values: Tensor, highest: int) -> None:
    low, high = map(int, torch.aminmax(values))
    if low < 0 or high > highest:
        raise ValueError(f"{name} must lie in [0, {highest}], but runs from {low} to {high}.")
