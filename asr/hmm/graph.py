"""The graphs that the recursions sum over and search. `compiled` has a glossary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from asr.hmm.compiled import Compiled
from asr.hmm.compiler import compile_dense
from asr.hmm.hmm_set import HmmSet
from asr.text.grammar.word_graph import WordGraph


@dataclass(frozen=True)
class Graph:
    """A batch of weighted graphs. A path through T frames has T + 1 arcs.

    Attributes:
        units: (batch, states) int64, the unit that each state emits.
        source: (batch, arcs) int64 states, in any order.
        target: (batch, arcs) int64 states.
        weight: (batch, arcs) natural logs; -inf forbids an arc, and so pads the batch.
    """

    units: Tensor
    source: Tensor
    target: Tensor
    weight: Tensor

    @staticmethod
    def from_matrix(
        log_start: Tensor, log_trans: Tensor, log_final: Tensor | None = None
    ) -> "Graph":
        """The graph of a textbook HMM, whose state i emits unit i.

        Args:
            log_start: (states,) initial log probabilities.
            log_trans: (states, states) as [from, to].
            log_final: (states,) log weights for ending; by default any state may end.
        """
        size = len(log_start)
        if log_final is None:
            log_final = torch.zeros_like(log_start)
        first_row = torch.cat([log_start.new_full((1,), -math.inf), log_start])
        weight = torch.cat([first_row, torch.cat([log_final[:, None], log_trans], 1).flatten()])
        states = torch.arange(size + 1, device=log_start.device)
        return Graph(
            units=(states - 1).clamp(min=0)[None],
            source=states[:, None].expand(-1, size + 1).reshape(1, -1),
            target=states.repeat(size + 1)[None],
            weight=weight[None],
        )

    @classmethod
    def stack(cls, graphs: Sequence[Self]) -> Self:
        """Join single graphs into one batch."""

        def padded(name: str) -> Tensor:
            rows = [getattr(graph, name)[0] for graph in graphs]
            return pad_sequence(rows, True, -math.inf if name == "weight" else 0)

        return cls(**{field.name: padded(field.name) for field in fields(cls)})

    def to(self, device: torch.device | str, **options: Any) -> Self:
        moved = {f.name: getattr(self, f.name).to(device, **options) for f in fields(self)}
        return replace(self, **moved)

    def compacted(self) -> tuple[Self, Tensor]:
        """Renumber the units from 0, so that only those in use need be scored.

        Returns:
            The new graph, and the (units,) old number of each new one.
        """
        used, units = self.units.unique(return_inverse=True)
        return replace(self, units=units), used


@dataclass(frozen=True)
class LabelledGraph(Graph):
    """A graph that remembers which HMMs and words it was built from.

    Attributes:
        hmm_state: (batch, states) the HMM state that each state copies.
        context: (batch, states) each state's index in a flattened (HMMs, HMMs, POSITIONS) table.
        transition: (batch, arcs) the transition that each arc copies, or NONE.
        hmm: (batch, arcs) the HMM that each arc enters, or NONE.
        word: (batch, arcs) the word that each arc enters, or NONE.
    """

    hmm_state: Tensor
    context: Tensor
    transition: Tensor
    hmm: Tensor
    word: Tensor

    @classmethod
    def of(cls, graph: Compiled) -> Self:
        """Of one, or of a batch. They share their memory."""
        return cls(*(torch.atleast_2d(torch.from_numpy(column)) for column in graph))

    def with_transitions(self, table: ndarray) -> Self:
        own = torch.from_numpy(table).to(self.weight.device, non_blocking=True)
        return replace(self, weight=self.weight + own[self.transition])


def compile_sentence(words: Sequence[str], hmms: HmmSet) -> LabelledGraph:
    return LabelledGraph.of(compile_dense(WordGraph.sentence(words), hmms))
