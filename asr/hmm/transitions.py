"""The transition probabilities of some HMMs, as EM trains them."""

from typing import Any

import torch
from torch import Tensor

from asr.hmm.compiled import NONE
from asr.hmm.estimable import Estimable, reestimated
from asr.hmm.graph import LabelledGraph
from asr.hmm.hmm_set import HmmSet

_FLOOR = 1e-3


class Transitions(Estimable):
    """Updating it, or loading it from a checkpoint, changes the `hmms` themselves."""

    log_transitions: Tensor

    def __init__(self, hmms: HmmSet) -> None:
        super().__init__()
        self.hmms = hmms
        self.register_buffer("log_transitions", torch.tensor(hmms.log_transitions))

    def accumulate(self, graph: LabelledGraph, arc_counts: Tensor) -> None:
        """Add (batch, arcs) expected uses to the transitions that the arcs copy."""
        counts = arc_counts.sum_to_size(graph.transition.shape) * (graph.transition != NONE)
        transitions = graph.transition.clamp(min=0).flatten()
        self.counts.view(-1).index_add_(0, transitions, counts.flatten().to(self.counts))

    def counts_shape(self) -> tuple[int, ...]:
        return self.log_transitions.shape

    def update(self) -> None:
        self.log_transitions = reestimated(self.log_transitions, self.counts, _FLOOR)
        self._publish()

    def _load_from_state_dict(self, *arguments: Any) -> None:
        super()._load_from_state_dict(*arguments)
        self._publish()

    def _publish(self) -> None:
        self.hmms.log_transitions = self.log_transitions.cpu().numpy().copy()
