"""The recursions as tensor operations: the reference, and the path for any accelerator.

Nothing here loops over utterances or states, or waits for the device. An accelerator is limited by
the operations launched, so whatever can be done for all the frames at once is kept out of the
loops. Every utterance takes one step more than it has frames, to return to the boundary state.
`recursions` documents shapes.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from asr.hmm.graph import BOUNDARY, NONE, Graph

_RECENTRING = 8  # steps; scores stay near zero, where float32 is precise, at any length


class _Trellis(NamedTuple):
    score: Tensor  # (batch,)
    arcs: Tensor  # (steps, batch, arcs) log scores; when summing, ratios to their target's best
    states: Tensor  # (steps, batch, states) the best of those into each; when summing, their sum


def _forward(log_emit: Tensor, lengths: Tensor, graph: Graph, summing: bool) -> _Trellis:
    steps = torch.arange(log_emit.shape[1] + 1, device=log_emit.device)[:, None]
    emit = torch.nn.functional.pad(log_emit.transpose(0, 1), (0, 0, 0, 0, 0, 1))
    emit = emit.gather(2, graph.units.expand(len(steps), -1, -1))
    emit = emit.masked_fill((steps >= lengths)[..., None], -math.inf)
    emit[..., BOUNDARY] = torch.where(steps == lengths, 0, -math.inf)
    offsets = emit.amax(2).nan_to_num(neginf=0.0)
    arcs = (emit - offsets[..., None]).gather(2, graph.target.expand(len(steps), -1, -1))
    arcs += graph.weight

    # Subtracting -inf from -inf would give NaN.
    best = torch.full_like(emit, torch.finfo(emit.dtype).min if summing else -math.inf)
    totals = torch.zeros_like(emit) if summing else best
    alpha = torch.full_like(emit[0], -math.inf)
    alpha[:, BOUNDARY] = 0
    for step, (arriving, top, total) in enumerate(zip(arcs, best, totals, strict=True)):
        if step % _RECENTRING == 0:
            peak = alpha.amax(1).nan_to_num(neginf=0.0)
            alpha = alpha - peak[:, None]
            offsets[step].add_(peak)
        arriving += alpha.gather(1, graph.source)
        alpha = top.scatter_reduce_(1, graph.target, arriving, "amax")
        if summing:
            arriving.sub_(top.gather(1, graph.target)).exp_()
            alpha = total.scatter_add_(1, graph.target, arriving).log().add_(top)

    endings = best[..., BOUNDARY] + (totals[..., BOUNDARY].log() if summing else 0)
    score = endings.gather(0, lengths[None])[0] + offsets.where(steps <= lengths, 0).sum(0)
    return _Trellis(score, arcs, totals)


def forward_score(log_emit: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
    return _forward(log_emit, lengths, graph, summing=True).score


def forward_backward(
    log_emit: Tensor, lengths: Tensor, graph: Graph
) -> tuple[Tensor, Tensor, Tensor]:
    score, flows, totals = _forward(log_emit, lengths, graph, summing=True)
    # A reached state's total is at least 1, so the clamp only avoids 0 / 0.
    flows /= totals.clamp(min=1).gather(2, graph.target.expand_as(flows))
    occupancy = torch.zeros_like(totals)
    occupancy[..., BOUNDARY] = torch.arange(len(flows), device=flows.device)[:, None] == lengths
    for step in reversed(range(len(flows))):
        flow = flows[step].mul_(occupancy[step].gather(1, graph.target))
        if step:
            occupancy[step - 1].scatter_add_(1, graph.source, flow)
    states = occupancy[:-1].transpose(0, 1)
    states[..., BOUNDARY] = 0
    states = states / states.sum(2, keepdim=True).clamp(min=0.5)  # undoes rounding drift
    units = graph.units[:, None].expand_as(states)
    return score, torch.zeros_like(log_emit).scatter_add(2, units, states), flows.sum(0)


def best_arcs(log_emit: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
    score, arriving, best = _forward(log_emit, lengths, graph, summing=False)
    targets, last = graph.target.expand_as(arriving), arriving.shape[2] - 1
    numbers = torch.arange(last + 1, device=best.device)
    winners = torch.where(arriving == best.gather(2, targets), numbers, last)
    chosen = torch.full_like(best, last, dtype=torch.int64)
    chosen.scatter_reduce_(2, targets, winners, "amin")  # the first of equals

    steps = torch.arange(len(best), device=best.device)[:, None, None]
    is_taken = steps <= torch.where(score > -math.inf, lengths, NONE)[:, None]
    sources = graph.source.expand_as(arriving).gather(2, chosen).where(is_taken, BOUNDARY)
    states = [torch.full_like(lengths[:, None], BOUNDARY)]
    for step in range(len(best) - 1, 0, -1):
        states.append(sources[step].gather(1, states[-1]))
    return chosen.gather(2, torch.stack(states[::-1])).where(is_taken, NONE)[..., 0].T
