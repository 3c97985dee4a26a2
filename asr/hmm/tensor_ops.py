"""The recursions as tensor operations: the reference, and the path for any accelerator.

Nothing here loops over utterances or states, or waits for the device. Every utterance takes
one step more than it has frames, to return to the boundary state. `recursions` documents shapes.
"""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from asr.hmm.graph import BOUNDARY, NONE, Graph

# Given (batch, arcs) scores and the (batch, states) best into each state, a rule returns
# the states' scores and whatever the backward pass needs.
Rule = Callable[[Tensor, Tensor, Tensor], tuple[Tensor, Tensor]]


def _sum(arriving: Tensor, best: Tensor, target: Tensor) -> tuple[Tensor, Tensor]:
    """Add the arcs into each state, and keep each arc's share of that sum."""
    best = best.nan_to_num(neginf=0.0)
    terms = (arriving - best.gather(1, target)).exp()
    total = torch.zeros_like(best).scatter_add(1, target, terms)
    # A reached state's total is at least 1, so the clamp only avoids 0 / 0.
    return best + total.log(), terms / total.clamp(min=1).gather(1, target)


def _max(arriving: Tensor, best: Tensor, target: Tensor) -> tuple[Tensor, Tensor]:
    """Keep the best arc into each state, the first of equals."""
    last = target.shape[1] - 1
    arcs = torch.arange(last + 1, device=target.device)
    winners = torch.where(arriving == best.gather(1, target), arcs, last)
    chosen = torch.full_like(best, last, dtype=torch.int64)
    return best, chosen.scatter_reduce(1, target, winners, "amin")


def _forward(
    log_emit: Tensor, lengths: Tensor, graph: Graph, rule: Rule
) -> tuple[Tensor, list[Tensor]]:
    batch, frames, _ = log_emit.shape
    steps = torch.arange(frames + 1, device=log_emit.device)
    emit = log_emit.gather(2, graph.units[:, None].expand(-1, frames, -1))
    emit = torch.nn.functional.pad(emit, (0, 0, 0, 1))
    emit = emit.masked_fill((steps >= lengths[:, None])[..., None], -math.inf)
    emit[..., BOUNDARY] = -math.inf

    unreached = torch.full_like(emit[:, 0], -math.inf)
    alpha = unreached.clone()
    alpha[:, BOUNDARY] = 0
    offsets, endings, history = [emit.new_zeros(batch)], [], []
    for step in range(frames + 1):
        arriving = alpha.gather(1, graph.source) + graph.weight
        best = unreached.scatter_reduce(1, graph.target, arriving, "amax")
        alpha, kept = rule(arriving, best, graph.target)
        history.append(kept)
        endings.append(alpha[:, BOUNDARY])
        alpha = alpha + emit[:, step]
        # Scores stay near zero, where float32 is precise, however long the utterance.
        offsets.append(alpha.amax(1).nan_to_num(neginf=0.0))
        alpha = alpha - offsets[-1][:, None]
    ending = torch.stack(endings, 1).gather(1, lengths[:, None])[:, 0]
    return ending + torch.stack(offsets, 1).sum(1), history


def forward_score(log_emit: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
    return _forward(log_emit, lengths, graph, _sum)[0]


def forward_backward(
    log_emit: Tensor, lengths: Tensor, graph: Graph
) -> tuple[Tensor, Tensor, Tensor]:
    score, shares = _forward(log_emit, lengths, graph, _sum)
    occupancy = torch.zeros_like(graph.units, dtype=log_emit.dtype)
    arc_counts = torch.zeros_like(graph.weight)
    returns, occupancies = graph.target == BOUNDARY, []
    for step in reversed(range(len(shares))):
        ending = (lengths == step)[:, None] & returns
        flow = (occupancy.gather(1, graph.target) + ending) * shares[step]
        arc_counts += flow
        occupancy = torch.zeros_like(occupancy).scatter_add(1, graph.source, flow)
        occupancies.append(occupancy)
    states = torch.stack(occupancies[::-1], 1)[:, 1:]
    states = states / states.sum(2, keepdim=True).clamp(min=0.5)  # undoes rounding drift
    units = graph.units[:, None].expand_as(states)
    return score, torch.zeros_like(log_emit).scatter_add(2, units, states), arc_counts


def best_arcs(log_emit: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
    score, chosen = _forward(log_emit, lengths, graph, _max)
    last_step = torch.where(score > -math.inf, lengths, NONE)[:, None]
    state = torch.full_like(last_step, BOUNDARY)
    path = []
    for step in reversed(range(len(chosen))):
        arc = chosen[step].gather(1, state)
        state = torch.where(step <= last_step, graph.source.gather(1, arc), BOUNDARY)
        path.append(torch.where(step <= last_step, arc, NONE))
    return torch.cat(path[::-1], 1)
