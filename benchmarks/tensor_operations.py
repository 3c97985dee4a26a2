"""Count the operations that the tensor path launches for each frame. Views launch nothing.

On a GPU these small operations are limited by launching them, and not by their arithmetic.
"""

import json

import torch
from torch.utils._python_dispatch import TorchDispatchMode

from asr.hmm import Graph, forward_backward, forward_score, viterbi


class Counter(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        self.count += not operation.is_view
        return operation(*arguments, **(options or {}))


def launched(function, frames: int) -> int:
    graph = Graph.from_matrix(torch.zeros(3), torch.zeros(3, 3))
    inputs = torch.zeros(2, frames, 3), torch.tensor([frames, 1]), graph
    with Counter() as counter:
        function(*inputs, backend="tensor")
    return counter.count


if __name__ == "__main__":
    functions = forward_backward, forward_score, viterbi
    print(json.dumps({f.__name__: (launched(f, 160) - launched(f, 80)) / 80 for f in functions}))
