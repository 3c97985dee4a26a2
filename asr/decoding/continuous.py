"""Decoders for sentences, under any graph of words, and forced alignment."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy import ndarray
from torch import Tensor

from asr.decoding.base import Decoder, Hypothesis, words_along
from asr.decoding.beam_search import Path, beam_search
from asr.decoding.level_building import build_levels
from asr.decoding.search_graph import SearchGraph, search_graph
from asr.errors import AsrError
from asr.hmm.compiler import compile_graph
from asr.hmm.graph import NONE, LabelledGraph
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel
from asr.stored import Stored
from asr.text.word_graph import WordArc, WordGraph

Scores = Callable[[], Iterable[ndarray]]  # gives an utterance's (frames, units) chunks, anew

REJECTION = 0.15  # above the usual misfit, where a word's confidence is one half

_CHUNK, _MARGIN = 3000, 100  # frames; the margin covers any network's context
_WIDENINGS = (1, 3, 10)  # of the beam, when too few paths reach the end
_ALIGNMENT_BEAM, _ALIGNMENT_ACTIVE = 600.0, 3000


def score_chunks(acoustic: AcousticModel, frames: Tensor) -> Iterator[ndarray]:
    for start in range(0, len(frames), _CHUNK):
        lead = min(start, _MARGIN)
        scores = acoustic(frames[None, start - lead : start + _CHUNK + _MARGIN])
        yield scores[0, lead : lead + _CHUNK].detach().float().contiguous().cpu().numpy()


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


class OnePass(Decoder):
    """
    Args:
        beam: nats below the best token at which others are dropped. Wider is slower, and makes
            fewer search errors.
        max_active: about the most states kept in a frame.
        lm_scale: the weight of the language's log probabilities.
        word_penalty: nats paid for each word.
        usual_misfit: a sentence's misfit when its words are right, measured on dev data.
        rejection: a sentence whose misfit is so much above the usual gives no words.
    """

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
        super().__init__()
        if min(beam, max_active, n_best) <= 0:
            raise AsrError(
                f"beam {beam}, max_active {max_active} and n_best {n_best} must be above 0."
            )
        self.language, self.beam, self.max_active = language, beam, max_active
        self.lm_scale, self.word_penalty, self.n_best = lm_scale, word_penalty, n_best
        self.usual_misfit, self.rejection = usual_misfit, rejection
        self._searched: WeakKeyDictionary[HmmSet, SearchGraph] = WeakKeyDictionary()

    def searched(self, hmms: HmmSet) -> SearchGraph:
        if hmms not in self._searched:
            graph = self.language.compiled(hmms)
            self._searched[hmms] = search_graph(graph, hmms, self.lm_scale, self.word_penalty)
        return self._searched[hmms]

    def forward(self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel) -> list[Hypothesis]:
        found = self.search(partial(score_chunks, acoustic, frames), hmms)
        if self.rejection is not None:
            best = found[0] if found else Hypothesis([], 0.0, math.inf)  # no sentence fits at all
            if best.misfit > self.usual_misfit + self.rejection:
                return [replace(best, words=[])]
        return found

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        for factor in _WIDENINGS:
            limits = factor * self.beam, factor * self.max_active
            paths = beam_search(self.searched(hmms), scores(), *limits, self.n_best)
            if len(paths) == self.n_best:
                break
        return [self._hypothesis(path, hmms) for path in paths]

    def _hypothesis(self, path: Path, hmms: HmmSet) -> Hypothesis:
        graph = self.language.compiled(hmms)
        words = words_along(path.arcs.tolist(), graph, 0, hmms)
        for word in words:
            misfit = np.mean([path.misfit[part.start : part.end].mean() for part in word.parts])
            word.confidence = 0.5 ** float(misfit / (self.usual_misfit + REJECTION)) ** 2
        # Each HMM counts once, so that one stretched over a noise cannot hide the rest.
        starts = np.flatnonzero(graph.hmm[0].numpy()[path.arcs] != NONE)
        means = np.add.reduceat(path.misfit, starts) / np.diff([*starts, len(path.arcs)])
        return Hypothesis(words, path.score, float(means.mean()))


class LevelBuilding(OnePass):
    """Its `n_best` sentences each have a different number of words."""

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        whole = np.concatenate(list(scores()))
        for factor in _WIDENINGS:
            if sentences := build_levels(
                self.searched(hmms), whole, factor * self.beam, len(whole)
            ):
                break
        found = []
        for score, words in sentences[: self.n_best]:  # the levels keep no times within words
            aligner = forced(
                [hmms.words[word] for word in words], self.usual_misfit, self.lm_scale
            ).replace(beam=math.inf)
            found.append(replace(aligner.search(lambda: [whole], hmms)[0], score=score))
        return found


def forced(words: Sequence[str], usual_misfit: float = 0.1, lm_scale: float = 1.0) -> OnePass:
    """A decoder that can only give these words, and so finds their times."""
    language = Language.of(WordGraph.sentence(words))
    return OnePass(
        language, _ALIGNMENT_BEAM, _ALIGNMENT_ACTIVE, lm_scale, usual_misfit=usual_misfit
    )
