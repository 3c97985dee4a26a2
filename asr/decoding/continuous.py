"""Decoders for sentences, under any graph of words, and forced alignment."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any, NamedTuple, Protocol, Self
from weakref import WeakKeyDictionary

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from asr.decoding.base import Decoder, Hypothesis, words_along
from asr.decoding.beam_search import BeamSearch, Traceback
from asr.decoding.level_building import build_levels
from asr.decoding.search_graph import SearchGraph, search_graph
from asr.errors import AsrError
from asr.hmm.compiler import compile_graph
from asr.hmm.graph import NONE, LabelledGraph
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel
from asr.support.stored import Stored
from asr.text.grammar.word_graph import WordArc, WordGraph

Scores = Callable[[], Iterable[ndarray]]  # gives an utterance's (frames, units) chunks, anew

REJECTION = 0.15  # above the usual misfit, where a word's confidence is one half

_CHUNK, _MARGIN = 3000, 96  # frames; the margin covers a network's context in whole steps
WIDENINGS = (1, 3, 10)  # of the beam, when too few paths reach the end
_ALIGNMENT_BEAM, _ALIGNMENT_ACTIVE = 600.0, 3000


def score_chunks(acoustic: AcousticModel, frames: Tensor, first: int = 0) -> Iterator[ndarray]:
    for start in range(first, len(frames), _CHUNK):
        lead = min(start, _MARGIN)
        scores = acoustic.scores(frames, start - lead, start + _CHUNK + _MARGIN)
        yield scores[lead : lead + _CHUNK].contiguous().numpy()


class Language(Stored):
    """A `WordGraph` in a form that can be saved."""

    def __init__(self, arcs: Sequence[Sequence[Any]], finals: Sequence[tuple[int, float]]) -> None:
        super().__init__()
        self.arcs, self.finals = arcs, finals
        self._compiled: WeakKeyDictionary[HmmSet, LabelledGraph] = WeakKeyDictionary()

    @classmethod
    def of(cls, words: WordGraph) -> Self:
        return cls(words.arcs, list(words.finals.items()))

    def compiled(self, hmms: HmmSet) -> LabelledGraph:
        if hmms not in self._compiled:
            words = WordGraph([WordArc(*arc) for arc in self.arcs], dict(self.finals))
            self._compiled[hmms] = compile_graph(words, hmms)
        return self._compiled[hmms]


class Sentence(NamedTuple):
    score: float
    words: list[str]


class Search(Protocol):
    def advance(self, scores: ndarray) -> None: ...

    def so_far(self) -> list[int]: ...


class SentenceDecoder(Decoder):
    """
    Args:
        beam: nats below the best token at which others are dropped. Wider is slower, and makes
            fewer search errors.
        max_active: about the most states kept in a frame.
        lm_scale: the weight of the language's log probabilities.
        word_penalty: nats paid for each word.
        usual_misfit: a sentence's misfit when its words are right, measured on dev data.
        rejection: a sentence whose misfit is so much above the usual is rejected.
    """

    def __init__(
        self,
        beam: float = 250.0,
        max_active: int = 5000,
        lm_scale: float = 10.0,
        word_penalty: float = 0.0,
        n_best: int = 1,
        usual_misfit: float = 0.1,
        rejection: float | None = None,
    ) -> None:
        super().__init__()
        if min(beam, max_active, n_best) <= 0:
            raise AsrError(
                f"beam {beam}, max_active {max_active} and n_best {n_best} must be above 0."
            )
        self.beam, self.max_active = beam, max_active
        self.lm_scale, self.word_penalty, self.n_best = lm_scale, word_penalty, n_best
        self.usual_misfit, self.rejection = usual_misfit, rejection

    @property
    def settings(self) -> dict[str, Any]:
        """Those that every kind of sentence decoder has."""
        return {name: getattr(self, name) for name in signature(SentenceDecoder).parameters}

    def forward(self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel) -> list[Hypothesis]:
        found = self.hypotheses(frames, hmms, acoustic)
        if self.rejection is not None:
            best = found[0] if found else Hypothesis([], 0.0, math.inf)  # no sentence fits at all
            if best.misfit > self.usual_misfit + self.rejection:
                return [replace(best, words=[], rejected=True), *found]
        return found

    def hypotheses(self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel) -> list[Hypothesis]:
        return self.search(partial(score_chunks, acoustic, frames), hmms)

    def start(self, hmms: HmmSet, widening: int = 1) -> Search:
        raise NotImplementedError

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        raise NotImplementedError

    def sentences(self, scores: Scores, hmms: HmmSet) -> list[Sentence]:
        """The same without times, which may be quicker."""
        return [Sentence(h.score, [w.label for w in h.words]) for h in self.search(scores, hmms)]

    def timed(
        self, sentences: list[Sentence], chunks: list[ndarray], hmms: HmmSet
    ) -> list[Hypothesis]:
        """For a search that keeps no times: align what it found."""
        found = []
        for score, words in sentences:
            aligner = forced(words, self.usual_misfit, self.lm_scale)
            aligner.beam = max(aligner.beam, self.beam)
            found += [replace(h, score=score) for h in aligner.search(chunks.copy, hmms)]
        return found


class OnePass(SentenceDecoder):
    """A beam search through a graph of words, compiled whole."""

    def __init__(
        self,
        language: Language,
        beam: float = 250.0,
        max_active: int = 5000,
        lm_scale: float = 10.0,
        word_penalty: float = 0.0,
        n_best: int = 1,
        usual_misfit: float = 0.1,
        rejection: float | None = None,
    ) -> None:
        super().__init__(beam, max_active, lm_scale, word_penalty, n_best, usual_misfit, rejection)
        self.language = language
        self._searched: WeakKeyDictionary[HmmSet, SearchGraph] = WeakKeyDictionary()

    def prepare(self, hmms: HmmSet) -> None:
        if hmms not in self._searched:
            graph = self.language.compiled(hmms)
            self._searched[hmms] = search_graph(graph, hmms, self.lm_scale, self.word_penalty)

    def vocabulary(self, hmms: HmmSet) -> Sequence[str]:
        return [word for _, _, word, *_ in self.language.arcs if word]

    def searched(self, hmms: HmmSet) -> SearchGraph:
        self.prepare(hmms)
        return self._searched[hmms]

    def start(self, hmms: HmmSet, widening: int = 1) -> BeamSearch:
        limits = widening * self.beam, widening * self.max_active
        return BeamSearch(self.searched(hmms), *limits, self.n_best)

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        for widening in WIDENINGS:
            search = self.start(hmms, widening)
            for chunk in scores():
                search.advance(chunk)
            if len(paths := search.finished()) == self.n_best:
                break
        return [self._hypothesis(path, hmms) for path in paths]

    def _hypothesis(self, path: Traceback, hmms: HmmSet) -> Hypothesis:
        graph = self.language.compiled(hmms)
        words = words_along(torch.from_numpy(path.arcs), graph, 0, hmms)
        # Each HMM counts once, so that one stretched over a noise cannot hide the rest.
        starts = np.flatnonzero(graph.hmm[0].numpy()[path.arcs] != NONE)
        means = np.add.reduceat(path.fit.misfit, starts) / np.diff([*starts, len(path.arcs)])
        from_frame = dict(zip(starts.tolist(), means.tolist(), strict=True))
        for word in words:
            misfit = sum(from_frame[part.start] for part in word.parts) / len(word.parts)
            word.fit = path.fit.over(word)._replace(misfit=misfit)
            word.confidence = 0.5 ** (misfit / (self.usual_misfit + REJECTION)) ** 2
        return Hypothesis(words, path.score, float(means.mean()))


class LevelBuilding(OnePass):
    """Its `n_best` sentences each have a different number of words."""

    def sentences(self, scores: Scores, hmms: HmmSet) -> list[Sentence]:
        whole = np.concatenate(list(scores()))
        for factor in WIDENINGS:
            if found := build_levels(self.searched(hmms), whole, factor * self.beam, len(whole)):
                break
        return [Sentence(s, [hmms.words[w] for w in words]) for s, words in found[: self.n_best]]

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        chunks = list(scores())
        return self.timed(self.sentences(chunks.copy, hmms), chunks, hmms)


def forced(words: Sequence[str], usual_misfit: float = 0.1, lm_scale: float = 1.0) -> OnePass:
    """A decoder that can only give these words, and so finds their times."""
    language = Language.of(WordGraph.sentence(words))
    return OnePass(
        language, _ALIGNMENT_BEAM, _ALIGNMENT_ACTIVE, lm_scale, usual_misfit=usual_misfit
    )
