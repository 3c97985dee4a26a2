"""Decoders that own a network, which classifies the whole utterance."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from asr.decoding.base import Decoder
from asr.decoding.hypothesis import Hypothesis, Span
from asr.decoding.isolated import IsolatedWords, WordScores, speech_states
from asr.errors import AsrError
from asr.hmm.hmm_set import HmmSet
from asr.models.neural.mlp import Mlp
from asr.models.scoring import Acoustic

Normalisation = Literal["exponential", "ratio"]

_TEMPERATURE = 4.0  # nats per frame


def stretched(frames: Tensor, count: int) -> Tensor:
    """(frames, dims) to (count, dims), for a front end that cannot vary its own hop."""
    return torch.nn.functional.adaptive_avg_pool1d(frames.T, count).T


class WordMlp(Decoder):
    """A fixed number of frames in, a word out. It uses no HMM."""

    def __init__(self, network: Mlp, words: Sequence[str]) -> None:
        self.network, self.words = network, list(words)

    @torch.no_grad()
    def __call__(self, frames: Tensor, *_: object) -> list[Hypothesis]:
        score, best = self.network(stretched(frames, len(self.network.mean))).log_softmax(0).max(0)
        word = Span(self.words[best], 0, len(frames), float(score.exp()))
        return [Hypothesis([word], float(score))]


def relative(logs: ndarray, frames: int, normalisation: Normalisation) -> Tensor:
    """(words,) log scores, to 1 for the best and towards 0 for the worst."""
    scores = torch.tensor(logs, dtype=torch.float32)
    best = scores.max().nan_to_num(neginf=0.0)
    if normalisation == "exponential":
        return ((scores - best) / (_TEMPERATURE * frames)).exp()
    # This is best / score where scores are negative, as those of discrete HMMs always are.
    return best.abs() / (best.abs() + best - scores).clamp(min=1e-9)


class MlpRescorer(Decoder):
    """A network that sees all the words' HMM scores.

    Args:
        separate_durations: show it acoustic and duration scores side by side, not their sum.
    """

    def __init__(
        self,
        first_pass: IsolatedWords,
        network: Mlp | None = None,
        separate_durations: bool = False,
        normalisation: Normalisation = "exponential",
    ) -> None:
        self.first_pass, self.network = first_pass, network
        self.separate_durations, self.normalisation = separate_durations, normalisation

    def inputs(self, found: WordScores, frames: int) -> Tensor:
        duration = np.where(found.total == -math.inf, -math.inf, found.duration)
        parts = [found.acoustic, duration] if self.separate_durations else [found.total]
        return torch.cat([relative(part, frames, self.normalisation) for part in parts])

    @torch.no_grad()
    def __call__(self, frames: Tensor, hmms: HmmSet, acoustic: Acoustic) -> list[Hypothesis]:
        assert self.network is not None
        found = self.first_pass.word_scores(frames, hmms, acoustic)
        return found.decide(self.network(self.inputs(found, len(frames))).numpy(), hmms)


def state_means(frames: Tensor, states: ndarray, counted: ndarray) -> Tensor:
    """Average (frames, dims) over each state of some alignments.

    Args:
        states: (alignments, frames).
        counted: (states,) which to keep. One that was skipped copies the one before it.

    Returns:
        (alignments, counted states, dims).
    """
    member = torch.tensor(states[:, None] == np.argwhere(counted)).to(frames)
    stays = member.sum(2, keepdim=True)
    order = torch.arange(stays.shape[1], device=frames.device)[:, None]
    means = member @ frames / stays.clamp(min=1)
    return means.gather(1, (order * (stays > 0)).cummax(1).values.expand_as(means))


class MlpSegmenter(Decoder):
    """The HMMs divide the utterance among their states, and a network sees each state's mean.

    Args:
        alignments: how many of the best words' alignments are tried. None tries all.
        weighting: of the outputs for each alignment, by its HMM's score.
    """

    def __init__(
        self,
        first_pass: IsolatedWords,
        network: Mlp,
        alignments: int | None = 1,
        weighting: Normalisation | None = None,
    ) -> None:
        if alignments is not None and alignments < 1:
            raise AsrError(f"alignments must be at least 1, or null for all, not {alignments}.")
        self.first_pass, self.network = first_pass, network
        self.alignments, self.weighting = alignments, weighting

    @torch.no_grad()
    def __call__(self, frames: Tensor, hmms: HmmSet, acoustic: Acoustic) -> list[Hypothesis]:
        found = self.first_pass.word_scores(frames, hmms, acoustic)
        best = (-found.total).argsort(kind="stable")[: self.alignments]
        counted = speech_states(found.graphs, hmms)[0]
        outputs = self.network(state_means(frames, found.states[best], counted))
        weights = torch.tensor(found.total > -math.inf).to(outputs)
        if self.weighting:
            weights = relative(found.total, len(frames), self.weighting)
        return found.decide((outputs + weights[best, None].log()).logsumexp(0).numpy(), hmms)
