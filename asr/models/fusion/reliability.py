"""Which stream to believe, judged from nothing but their scores."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, pad

from asr.models.fusion.stream_weights import StreamWeights

_CUES = 8
_REACHES = 1, 6, 50  # steps on each side: about a phone, a word and a sentence
_LAG_STRIDE = 2  # frames between the lags that are tried
_IN_STEP_ODDS = 2.0  # how many times better the streams must agree at a lag than at none


class Reliability(StreamWeights):
    """A network that weighs each step, by how the streams behave in it and around it.

    Args:
        silent: the units of silence.
        step: frames that share a weight; about one picture.
    """

    def __init__(self, silent: Sequence[int], step: int = 4, hidden: int = 12) -> None:
        super().__init__()
        self.silent, self.step, self.hidden = list(silent), step, hidden
        self.first = nn.Linear(_CUES, hidden)
        self.last = nn.Sequential(
            nn.Linear(len(_REACHES) * hidden, hidden), nn.Tanh(), nn.Linear(hidden, 1)
        )

    def forward(self, heard: Tensor, seen: Tensor, clarity: Tensor) -> Tensor:
        weights = self.weigh(self.cues(heard, seen))
        return weights.repeat_interleave(self.step, 1)[:, : heard.shape[1]]

    def cues(self, heard: Tensor, seen: Tensor) -> Tensor:
        """Two (batch, frames, units) scores to (batch, steps, cues), each of a size near 1."""
        units, cues, roots = heard.shape[2], list[Tensor](), list[Tensor]()
        is_silent = torch.zeros(units, dtype=torch.bool)
        is_silent[self.silent] = True
        is_silent = is_silent.to(heard.device)
        for scores in (heard[:, :: self.step], seen[:, :: self.step]):
            shares = scores.softmax(2)
            roots.append(root := shares.sqrt())
            doubt = torch.special.entr(shares).sum(2) / math.log(units)
            pause, speech = (
                scores.where(own, -math.inf).amax(2) for own in (is_silent, ~is_silent)
            )
            # A frozen picture passes for a pause, but no live one gives the same scores twice.
            change = 1 - (root * torch.cat([root[:, :1], root[:, :-1]], 1)).sum(2)
            cues += [doubt, ((pause - speech) / 2).tanh(), change.clamp(min=1e-4).log() / 5]
        both = roots[0] * roots[1]
        # How alike they are, and how much likelier than by chance they choose the same unit.
        cues += [both.sum(2), (units * both.square().sum(2) + 0.1).log() / 3]
        return torch.stack(cues, 2)

    def weigh(self, cues: Tensor) -> Tensor:
        """(batch, steps, cues) to the sound's (batch, steps, 1) weights."""
        signs = self.first(cues).tanh().mT
        means = [_means(signs, reach) for reach in _REACHES]
        return self.last(torch.cat(means, 1).mT).sigmoid()


def _means(values: Tensor, reach: int) -> Tensor:
    return avg_pool1d(values, 2 * reach + 1, 1, reach, count_include_pad=False)


def lag_of(heard: Tensor, seen: Tensor, most: int) -> Tensor:
    """(batch,) frames by which the lips' (batch, frames, units) scores follow the sound's."""
    audio, video = heard.softmax(2), pad(seen.softmax(2), (0, 0, most, most))
    lags = sorted({sign * lag for lag in range(0, most + 1, _LAG_STRIDE) for sign in (1, -1)})
    agreements = [
        (audio * video[:, most + lag :][:, : audio.shape[1]]).sum((1, 2))
        * (1 if lag else _IN_STEP_ODDS)
        for lag in lags
    ]
    return lags[0] + _LAG_STRIDE * torch.stack(agreements, 1).argmax(1)
