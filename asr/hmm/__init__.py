"""Hidden Markov models as graphs, and the recursions over them.

>>> import torch
>>> graph = Graph.from_matrix(
...     torch.tensor([1.0, 0.0]).log(), torch.tensor([[0.5, 0.5], [0.0, 1.0]]).log()
... )
>>> log_emit = torch.tensor([[[0.9, 0.1], [0.2, 0.8], [0.1, 0.9]]]).log()
>>> viterbi(log_emit, torch.tensor([3]), graph).units
tensor([[0, 1, 1]])
"""

from asr.hmm.graph import Graph
from asr.hmm.recursions import BestPath, Posteriors, forward_backward, forward_score, viterbi

__all__ = ["BestPath", "Graph", "Posteriors", "forward_backward", "forward_score", "viterbi"]
