"""The recursions as tensor operations: the reference, and the path for any accelerator.

An accelerator is limited by the operations launched, so the arcs into each state are laid out as a
table, which one operation reduces. Frames go in blocks of a fixed size, through functions that
neither branch on values nor wait for the device, as `torch.compile` and CUDA graphs need. Every
utterance takes one step more than it has frames, to return to the boundary state. `recursions`
documents shapes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from asr.hmm.compiled import BOUNDARY, NONE
from asr.hmm.graph import Graph

BLOCK = 16  # steps; scores then return to zero, where float32 is precise, at any length


class Table(NamedTuple):
    """Each is (batch, most arcs into a state, states). A weight of -inf pads it."""

    arcs: Tensor
    source: Tensor
    weight: Tensor


class _Trellis(NamedTuple):
    score: Tensor  # (batch,)
    table: Table
    before: list[Tensor]  # (BLOCK, batch, states) log scores before each step, up to a constant
    endings: Tensor  # (steps, batch) true at an utterance's last


def table_of(graph: Graph) -> Table:
    """Its width is all that the recursions ever ask of the device."""
    (batch, states), count = graph.units.shape, graph.target.shape[1]
    target, arcs = (
        graph.target.where(graph.weight != -math.inf, states).contiguous().sort(dim=1, stable=True)
    )
    places = torch.arange(count, device=target.device) - torch.searchsorted(target, target)
    places = places.where(target < states, 0)
    width = count if places.is_meta else int(places.max()) + 1
    slots = places * (states + 1) + target

    def laid(values: Tensor, padding: float) -> Tensor:
        table = values.new_full((batch, width * (states + 1)), padding).scatter_(1, slots, values)
        return table.view(batch, width, -1)[..., :states].contiguous()

    source, weight = graph.source.gather(1, arcs), graph.weight.gather(1, arcs)
    return Table(laid(arcs, 0), laid(source, BOUNDARY), laid(weight, -math.inf))


def advance(alpha: Tensor, emit: Tensor, table: Table, summing: bool) -> tuple[Tensor, Tensor]:
    """From (batch, states) through (BLOCK, batch, states) scores.

    Returns:
        The (BLOCK + 1, batch, states) scores before and after each step, and their (batch,) offset.
    """
    offset = alpha.amax(1).nan_to_num(neginf=0.0)
    alphas, source = [alpha - offset[:, None]], table.source.flatten(1)
    for weight in emit[:, :, None] + table.weight:
        arriving = alphas[-1].gather(1, source).view_as(weight) + weight
        # On a GPU this scan is one kernel, and logsumexp is several.
        alphas.append(arriving.logcumsumexp(1)[:, -1] if summing else arriving.amax(1))
    return torch.stack(alphas), offset


def retreat(
    occupancy: Tensor, before: Tensor, endings: Tensor, table: Table
) -> tuple[Tensor, Tensor]:
    """Hand (batch, states) posteriors back through a block, by each arc's share of its target.

    Returns:
        Those before and after each step, (BLOCK + 1, batch, states), and each slot's flow.
    """
    flows, source = _arriving(before, table).softmax(2).nan_to_num(), table.source.flatten(1)
    visits = pad(torch.zeros_like(before), (0, 0, 0, 0, 1, 0))
    visits[-1] = occupancy
    visits[1:, :, BOUNDARY] = endings
    for step in range(len(before) - 1, -1, -1):
        flow = flows[step].mul_(visits[step + 1, :, None])
        visits[step].scatter_add_(1, source, flow.flatten(1))
    return visits, flows.sum(0)


def _arriving(before: Tensor, table: Table) -> Tensor:
    source = table.source.flatten(1).expand(len(before), -1, -1)
    return before.gather(2, source).unflatten(2, table.source.shape[1:]) + table.weight


_blocks: dict[str, Callable[..., tuple[Tensor, Tensor]]] = {"advance": advance, "retreat": retreat}


def compile_blocks(compiler: Callable[[Callable], Callable] = lambda function: function) -> None:
    """From now on, run the blocks through a compiler such as `torch.compile`, or through none."""
    _blocks.update(advance=compiler(advance), retreat=compiler(retreat))


def _forward(log_emit: Tensor, lengths: Tensor, graph: Graph, summing: bool) -> _Trellis:
    table, frames = table_of(graph), log_emit.shape[1]
    steps = torch.arange((frames // BLOCK + 1) * BLOCK, device=log_emit.device)[:, None]
    emit = log_emit.transpose(0, 1).gather(2, graph.units.expand(frames, -1, -1))
    emit = pad(emit, (0, 0, 0, 0, 0, len(steps) - frames))
    emit.masked_fill_((steps >= lengths)[..., None], -math.inf)
    emit[..., BOUNDARY] = torch.where(endings := steps == lengths, 0, -math.inf)
    offsets = emit.amax(2).nan_to_num(neginf=0.0)
    alpha = torch.full_like(emit[0], -math.inf)
    alpha[:, BOUNDARY] = 0

    blocks, peaks = [], []
    for block in emit.sub_(offsets[..., None]).split(BLOCK):
        alphas, peak = _blocks["advance"](alpha, block, table, summing)
        alpha = alphas[-1]
        blocks.append(alphas)
        peaks.append(peak)
    offsets[::BLOCK] += torch.stack(peaks)
    ended = torch.cat([alphas[1:, :, BOUNDARY] for alphas in blocks]).gather(0, lengths[None])[0]
    score = ended + offsets.where(steps <= lengths, 0).sum(0)
    return _Trellis(score, table, [alphas[:-1] for alphas in blocks], endings)


def forward_score(log_emit: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
    return _forward(log_emit, lengths, graph, summing=True).score


def forward_backward(
    log_emit: Tensor, lengths: Tensor, graph: Graph
) -> tuple[Tensor, Tensor, Tensor]:
    score, table, before, endings = _forward(log_emit, lengths, graph, summing=True)
    occupancy, flows, blocks = torch.zeros_like(before[0][0]), torch.zeros_like(table.weight), []
    for ending in endings.to(log_emit.dtype).split(BLOCK)[::-1]:
        visits, own = _blocks["retreat"](occupancy, before.pop(), ending, table)
        occupancy, flows = visits[0], flows + own
        blocks.append(visits[1:])
    states = torch.cat(blocks[::-1])[: log_emit.shape[1]].transpose(0, 1)
    states[..., BOUNDARY] = 0
    states /= states.sum(2, keepdim=True).clamp(min=0.5)  # undoes rounding drift
    units = log_emit.new_zeros(log_emit.shape).scatter_add_(
        2, graph.units[:, None].expand_as(states), states
    )
    arcs = flows.new_zeros(graph.weight.shape)
    return score, units, arcs.scatter_add_(1, table.arcs.flatten(1), flows.flatten(1))


def best_arcs(log_emit: Tensor, lengths: Tensor, graph: Graph) -> Tensor:
    score, table, before, _ = _forward(log_emit, lengths, graph, summing=False)
    slots = torch.cat(
        [_arriving(block, table).argmax(2) for block in before]
    )  # the first of equals
    slots = slots[: log_emit.shape[1] + 1].transpose(0, 1)
    steps = torch.arange(slots.shape[1], device=slots.device)
    is_taken = steps <= torch.where(score > -math.inf, lengths, NONE)[:, None]
    sources = table.source.gather(1, slots).where(is_taken[..., None], BOUNDARY)
    states = [torch.full_like(lengths[:, None], BOUNDARY)]
    for step in range(len(steps) - 1, 0, -1):
        states.append(sources[:, step].gather(1, states[-1]))
    chosen = table.arcs.gather(1, slots).gather(2, torch.stack(states[::-1], 1))
    return chosen[..., 0].where(is_taken, NONE)
