"""One word per recording: decoders that give every word a score."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor, nn

from asr.decoding.base import Decoder, words_along
from asr.decoding.durations import Durations
from asr.decoding.hypothesis import Fit, Hypothesis, misfits, spread
from asr.decoding.language import Language
from asr.errors import AsrError
from asr.hmm import forward_score, viterbi
from asr.hmm.compiler import compile_sentence
from asr.hmm.graph import BOUNDARY, LabelledGraph
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.base import AcousticModel
from asr.support.stored import Stored
from asr.text.grammar.word_graph import WordGraph

_graphs: WeakKeyDictionary[HmmSet, dict[tuple[str, ...], LabelledGraph]] = WeakKeyDictionary()


def word_graphs(hmms: HmmSet, phrases: Sequence[str] = ()) -> LabelledGraph:
    """A batch with one graph for each phrase, or else for each word."""
    known = _graphs.setdefault(hmms, {})
    if (key := tuple(phrases)) not in known:
        sentences = [phrase.split() for phrase in phrases] or [[word] for word in hmms.words]
        known[key] = LabelledGraph.stack([compile_sentence(words, hmms) for words in sentences])
    return hmms.weighted(known[key].to(hmms.log_transitions.device))


def speech_states(graphs: LabelledGraph, hmms: HmmSet) -> Tensor:
    """(graphs, states), false for silence, the boundary and padding."""
    reached = torch.zeros_like(graphs.units, dtype=torch.bool).scatter_(1, graphs.target, True)
    reached[:, BOUNDARY] = False
    silence = hmms.states_of(SILENCE)
    return reached & ((graphs.hmm_state < silence.start) | (graphs.hmm_state >= silence.stop))


class WordScores(NamedTuple):
    """One utterance against every word's HMM."""

    total: Tensor  # (words,)
    acoustic: Tensor  # (words,)
    duration: Tensor  # (words,) before weighting
    arcs: Tensor  # (words, frames + 1) of each word's best path
    graphs: LabelledGraph
    emissions: Tensor  # (frames, units)

    @property
    def states(self) -> Tensor:
        """(words, frames) along those paths."""
        return self.graphs.target.gather(1, self.arcs[:, :-1].clamp(min=0))

    @property
    def stays(self) -> Tensor:
        """(words, states) frames spent."""
        states = self.states
        return (
            torch.zeros_like(self.graphs.units)
            .scatter_add_(1, states, torch.ones_like(states))
            .float()
        )

    def decide(
        self, logits: Tensor, hmms: HmmSet, scores: Tensor | None = None, n_best: int = 1
    ) -> list[Hypothesis]:
        """The best words that fit, with their times. `logits` are (words,) log odds."""
        logits = logits.masked_fill(self.total == -math.inf, -math.inf)
        found = []
        for best in logits.argsort(descending=True, stable=True)[:n_best].tolist():
            if logits[best] > -math.inf:
                words = words_along(self.arcs[best, :-1], self.graphs, best, hmms)
                fit, score = self._fit(best), float((logits if scores is None else scores)[best])
                for word in words:
                    word.confidence = float(logits.cpu().double().softmax(0)[best])
                    word.fit = fit.over(word)
                found.append(Hypothesis(words, score, float(fit.misfit.mean())))
        return found

    def _fit(self, word: int) -> Fit:
        scores = self.emissions.detach().float().cpu().numpy()
        own = scores[np.arange(len(scores)), self.graphs.units[word, self.states[word]].cpu()]
        spreads = spread(scores)
        return Fit(own, misfits(scores.max(1) - own, spreads), spreads)


class IsolatedWords(Decoder):
    """
    Args:
        scoring: a word's best path, or the sum over its paths.
        confidence_scale: scores are multiplied by it before they become probabilities,
            because neighbouring frames are far from independent.
        phrases: to choose from, in place of the single words.
    """

    def __init__(
        self,
        scoring: Literal["viterbi", "forward"] = "viterbi",
        durations: Durations | None = None,
        confidence_scale: float = 0.05,
        n_best: int = 1,
        phrases: Sequence[str] = (),
    ) -> None:
        super().__init__()
        if scoring not in ("viterbi", "forward"):
            raise AsrError(f"decoder.scoring must be viterbi or forward, not {scoring!r}.")
        if n_best < 1:
            raise AsrError(f"n_best must be at least 1, not {n_best}.")
        self.n_best, self.phrases = n_best, list(phrases)
        self.scoring, self.durations, self.confidence_scale = scoring, durations, confidence_scale
        self._grammars: WeakKeyDictionary[HmmSet, Language] = WeakKeyDictionary()

    def grammar(self, hmms: HmmSet) -> Language:
        if hmms not in self._grammars:
            sentences = [phrase.split() for phrase in self.phrases] or [[w] for w in hmms.words]
            self._grammars[hmms] = Language.of(WordGraph.any_of(sentences))
        return self._grammars[hmms]

    def word_scores(self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel) -> WordScores:
        graphs = word_graphs(hmms, self.phrases)
        inputs = acoustic.scores(frames)[None], torch.tensor([len(frames)]), graphs
        paths = viterbi(*inputs)
        score = forward_score(*inputs) if self.scoring == "forward" else paths.score
        found = WordScores(score, score, torch.zeros_like(score), paths.arcs, graphs, inputs[0][0])
        if self.durations is None:
            return found
        duration = self.durations(found.stays)
        return found._replace(total=score + self.durations.weights * duration, duration=duration)

    def forward(self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel) -> list[Hypothesis]:
        found = self.word_scores(frames, hmms, acoustic)
        return found.decide(self.confidence_scale * found.total, hmms, found.total, self.n_best)


class Member(Stored):
    """A system of its own, on some columns of the frames."""

    def __init__(
        self, columns: Sequence[int], hmms: HmmSet, acoustic: AcousticModel, decoder: IsolatedWords
    ) -> None:
        super().__init__()
        self.columns, self.hmms, self.acoustic, self.decoder = (
            list(columns),
            hmms,
            acoustic,
            decoder,
        )

    def forward(self, frames: Tensor) -> WordScores:
        return self.decoder.word_scores(frames[:, self.columns], self.hmms, self.acoustic)


class Combination(Decoder):
    """The mean score of several systems, each of which aligns the word in its own way."""

    def __init__(self, members: Sequence[Member]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, frames: Tensor, *_: object) -> list[Hypothesis]:
        found = [member(frames) for member in self.members]
        total, first = torch.stack([scores.total for scores in found]).mean(0), self.members[0]
        assert isinstance(first, Member)
        return found[0].decide(first.decoder.confidence_scale * total, first.hmms, total)
