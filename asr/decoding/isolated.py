"""One word per recording."""

import math
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from asr.decoding.base import Decoder, Hypothesis, words_along
from asr.hmm import viterbi
from asr.hmm.compiler import compile_sentence
from asr.hmm.graph import LabelledGraph
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel

_graphs: WeakKeyDictionary[HmmSet, LabelledGraph] = WeakKeyDictionary()


def word_graphs(hmms: HmmSet) -> LabelledGraph:
    """A batch with one graph for each word."""
    if hmms not in _graphs:
        _graphs[hmms] = LabelledGraph.stack([compile_sentence([w], hmms) for w in hmms.words])
    return hmms.weighted(_graphs[hmms].to(hmms.log_transitions.device))


class IsolatedWords(Decoder):
    """Score every word against the whole recording.

    Args:
        confidence_scale: scores are multiplied by it before they become probabilities,
            because neighbouring frames are far from independent.
    """

    def __init__(self, confidence_scale: float = 0.05) -> None:
        super().__init__()
        self.confidence_scale = confidence_scale

    def forward(self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel) -> list[Hypothesis]:
        graphs = word_graphs(hmms)
        length = torch.tensor([len(frames)], device=frames.device)
        paths = viterbi(acoustic(frames[None]), length, graphs)
        score, best = paths.score.max(0)
        if score == -math.inf:
            return []
        words = words_along(paths.arcs[best].tolist(), graphs, int(best), hmms)
        words[0].confidence = float((self.confidence_scale * paths.score).softmax(0)[best])
        return [Hypothesis(words, float(score))]
