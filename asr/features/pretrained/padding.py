"""Standing in for the silence with which Whisper's clips were padded to 30 s.

Whisper needs that silence to attend to: without it, it mishears short words and repeats itself. But
its keys hardly depend on the speech before them. So they are computed once, and a few clusters of
them take their place, each weighted by its size.
"""

import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad

_CLUSTERS, _ITERATIONS = 32, 8
_SPEECH = 15  # the first of so many parts of the 30 s is left out, as it would hold speech


def summarised(keys: Tensor, values: Tensor) -> Tensor:
    """Two of (heads, frames, dims), to (heads, clusters, 2 * dims + 1): keys, values, log sizes."""
    keys, values = (own[:, own.shape[1] // _SPEECH :].float() for own in (keys, values))
    centres = keys[:, torch.linspace(0, keys.shape[1] - 1, _CLUSTERS).long()]
    with torch.autocast("cpu", enabled=False):
        for _ in range(_ITERATIONS):
            members = one_hot(torch.cdist(keys, centres).argmin(2), _CLUSTERS).float().mT
            sizes = members.sum(2, keepdim=True).clamp(min=1e-9)
            centres = members @ keys / sizes
        return torch.cat([centres, members @ values / sizes, sizes.log()], 2)


def padded(keys: Tensor, values: Tensor, summary: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """With those of the summary behind them, and the (heads, 1, frames) to add to their scores."""
    more_keys, more_values, sizes = summary.split(keys.shape[2], 2)
    bias = pad(sizes.mT, (keys.shape[1], 0))
    return torch.cat([keys, more_keys], 1), torch.cat([values, more_values], 1), bias
