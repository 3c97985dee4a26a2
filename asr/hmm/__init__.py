"""Hidden Markov models as graphs, and the recursions over them.

>>> import torch
>>> from asr.hmm import Graph, viterbi
>>> graph = Graph.from_matrix(
...     torch.tensor([1.0, 0.0]).log(), torch.tensor([[0.5, 0.5], [0.0, 1.0]]).log()
... )
>>> log_emit = torch.tensor([[[0.9, 0.1], [0.2, 0.8], [0.1, 0.9]]]).log()
>>> viterbi(log_emit, torch.tensor([3]), graph).units
tensor([[0, 1, 1]])
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asr.hmm.graph import Graph
    from asr.hmm.recursions import BestPath, Posteriors, forward_backward, forward_score, viterbi

__all__ = ["BestPath", "Graph", "Posteriors", "forward_backward", "forward_score", "viterbi"]


def __getattr__(name: str) -> Any:
    """They are imported on first use, as the rest of this package needs no PyTorch."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("asr.hmm.recursions"), name)
