"""One word per recording: decoders that give every word a score."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy import ndarray

from asr.decoding.base import Decoder, labels_of
from asr.decoding.durations import Durations
from asr.decoding.hypothesis import Fit, Hypothesis, misfits, spans_along, spread
from asr.decoding.language import Language
from asr.errors import AsrError
from asr.hmm import kernels
from asr.hmm.compiled import BOUNDARY, NONE, Compiled
from asr.hmm.compiler import compile_dense
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.scoring import Acoustic
from asr.support.parts import Array, Part
from asr.text.grammar.word_graph import WordGraph

_graphs: WeakKeyDictionary[HmmSet, dict[tuple[str, ...], Compiled]] = WeakKeyDictionary()


def word_graphs(hmms: HmmSet, phrases: Sequence[str] = ()) -> Compiled:
    """A batch with one graph for each phrase, or else for each word."""
    known = _graphs.setdefault(hmms, {})
    if (key := tuple(phrases)) not in known:
        sentences = [phrase.split() for phrase in phrases] or [[word] for word in hmms.words]
        known[key] = Compiled.stacked(
            [compile_dense(WordGraph.sentence(s), hmms) for s in sentences]
        )
    return hmms.weighted(known[key])


def speech_states(graphs: Compiled, hmms: HmmSet) -> ndarray:
    """(graphs, states), false for silence, the boundary and padding."""
    reached = np.zeros(graphs.units.shape, bool)
    np.put_along_axis(reached, graphs.target, True, 1)
    reached[:, BOUNDARY] = False
    silence = hmms.states_of(SILENCE)
    return reached & ((graphs.hmm_state < silence.start) | (graphs.hmm_state >= silence.stop))


class WordScores(NamedTuple):
    """One utterance against every word's HMM."""

    total: ndarray  # (words,)
    acoustic: ndarray  # (words,)
    duration: ndarray  # (words,) before weighting
    arcs: ndarray  # (words, frames + 1) of each word's best path, or NONE
    graphs: Compiled
    emissions: ndarray  # (frames, units)

    @classmethod
    def of(cls, emissions: ndarray, graphs: Compiled, sums_paths: bool) -> "WordScores":
        """With no durations."""
        if graphs.units.max() >= emissions.shape[1]:  # the kernels check no bounds
            raise AsrError(f"The HMMs have more units than the {emissions.shape[1]} of the scores.")
        words, frames = len(graphs.units), len(emissions)
        arcs, score = np.full((words, frames + 1), NONE), np.empty(words, np.float32)
        inputs = emissions[None], np.full(words, frames), graphs[:4]
        kernels.run(kernels.best_paths, *inputs, arcs)
        found = cls(score, score, np.zeros_like(score), arcs, graphs, emissions)
        if sums_paths:
            unwanted = np.empty((0, 0, 0), np.float32), np.empty((0, 0), np.float32)
            kernels.run(kernels.sum_paths, *inputs, score, *unwanted)
        else:
            moved = np.take_along_axis(graphs.weight, arcs.clip(0), 1).sum(1)
            score[:] = np.where(arcs[:, 0] == NONE, -math.inf, found.emitted.sum(1) + moved)
        return found

    @property
    def states(self) -> ndarray:
        """(words, frames) along those paths."""
        return np.take_along_axis(self.graphs.target, self.arcs[:, :-1].clip(0), 1)

    @property
    def units(self) -> ndarray:
        return np.take_along_axis(self.graphs.units, self.states, 1)

    @property
    def emitted(self) -> ndarray:
        """(words, frames) the scores of those."""
        return self.emissions[np.arange(len(self.emissions)), self.units]

    @property
    def stays(self) -> ndarray:
        """(words, states) frames spent."""
        size = self.graphs.units.shape[1]
        return np.array([np.bincount(own, minlength=size) for own in self.states], np.float32)

    def decide(
        self, logits: ndarray, hmms: HmmSet, scores: ndarray | None = None, n_best: int = 1
    ) -> list[Hypothesis]:
        """The best words that fit, with their times. `logits` are (words,) log odds."""
        logits, found = np.where(self.total == -math.inf, -math.inf, logits.astype(float)), []
        for best in (-logits).argsort(kind="stable")[:n_best].tolist():
            if logits[best] > -math.inf:
                along = (
                    own[best, self.arcs[best, :-1]] for own in (self.graphs.hmm, self.graphs.word)
                )
                words = spans_along(next(along), next(along), self.units[best], labels_of(hmms))
                fit, score = self._fit(best), float((logits if scores is None else scores)[best])
                for word in words:
                    word.confidence = math.exp(logits[best] - np.logaddexp.reduce(logits))
                    word.fit = fit.over(word)
                found.append(Hypothesis(words, score, float(fit.misfit.mean())))
        return found

    def _fit(self, word: int) -> Fit:
        own, spreads = self.emitted[word], spread(self.emissions)
        return Fit(own, misfits(self.emissions.max(1) - own, spreads), spreads)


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

    def word_scores(self, frames: Array, hmms: HmmSet, acoustic: Acoustic) -> WordScores:
        graphs = word_graphs(hmms, self.phrases)
        found = WordScores.of(acoustic.scores(frames), graphs, self.scoring == "forward")
        if self.durations is None:
            return found
        duration = self.durations(found.stays)
        return found._replace(
            total=found.acoustic + self.durations.weights * duration, duration=duration
        )

    def __call__(self, frames: Array, hmms: HmmSet, acoustic: Acoustic) -> list[Hypothesis]:
        found = self.word_scores(frames, hmms, acoustic)
        return found.decide(self.confidence_scale * found.total, hmms, found.total, self.n_best)


class Member(Part):
    """A system of its own, on some columns of the frames."""

    def __init__(
        self, columns: Sequence[int], hmms: HmmSet, acoustic: Acoustic, decoder: IsolatedWords
    ) -> None:
        self.columns, self.hmms, self.acoustic, self.decoder = (
            list(columns),
            hmms,
            acoustic,
            decoder,
        )

    def __call__(self, frames: Array) -> WordScores:
        return self.decoder.word_scores(frames[:, self.columns], self.hmms, self.acoustic)


class Combination(Decoder):
    """The mean score of several systems, each of which aligns the word in its own way."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.members = list(members)

    def __call__(self, frames: Array, *_: object) -> list[Hypothesis]:
        found = [member(frames) for member in self.members]
        total, first = np.mean([scores.total for scores in found], 0), self.members[0]
        return found[0].decide(first.decoder.confidence_scale * total, first.hmms, total)
