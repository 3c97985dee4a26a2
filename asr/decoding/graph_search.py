"""The search for the best sentences in a compiled graph. It needs nothing but arrays."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from asr.decoding.beam_search import BeamSearch
from asr.decoding.hypothesis import Hypothesis, Labels, spans_along
from asr.decoding.lattice import Lattice
from asr.decoding.search_graph import SearchGraph
from asr.decoding.traces import Ending, Traceback
from asr.hmm.compiled import NONE
from asr.text.tokens import FREE_TEXT

Scores = Callable[[], Iterable[ndarray]]  # gives an utterance's (frames, units) chunks, anew

WIDENINGS = (1, 3, 10)  # of the beam, when too few paths reach the end
_LATTICE_BEAM = 0.6  # of the search's
_EVEN_MISFIT = 0.15  # above the usual, where a word's confidence is one half


@dataclass(frozen=True)
class Results:
    """What is wanted of a search that has ended. `SentenceDecoder` explains the settings."""

    labels: Labels
    n_best: int = 1
    usual_misfit: float = 0.1
    lm_scale: float = 1.0
    word_penalty: float = 0.0
    lattice: bool = False
    rescore: Callable[[Lattice], Lattice] | None = None

    @property
    def need_lattice(self) -> bool:
        return self.lattice or self.n_best > 1 or self.rescore is not None

    def of(self, ending: Ending | None, beam: float) -> list[Hypothesis]:
        """The best first."""
        if not (ending and self.need_lattice):
            return [self._hypothesis(ending.best())] if ending else []
        for width in (_LATTICE_BEAM * beam, math.inf):
            weights = self.lm_scale, self.word_penalty
            lattice, best = ending.lattice(width, self.labels.words, *weights)
            lattice = self.rescore(lattice) if self.rescore else lattice
            if len(paths := best(lattice, self.n_best)) == self.n_best:
                break
        found = [*map(self._hypothesis, paths)]
        found[0].lattice = lattice if self.lattice else None
        return found

    def _hypothesis(self, path: Traceback) -> Hypothesis:
        words = spans_along(path.hmms, path.words, path.units, self.labels)
        # Each HMM counts once, so that one stretched over a noise cannot hide the rest.
        starts = np.flatnonzero(path.hmms != NONE)
        means = np.add.reduceat(path.fit.misfit, starts) / np.diff([*starts, len(path.hmms)])
        from_frame = dict(zip(starts.tolist(), means.tolist(), strict=True))
        for word in words:
            misfit = sum(from_frame[part.start] for part in word.parts) / len(word.parts)
            if word.label == FREE_TEXT:  # whatever was said, it is right
                misfit, word.parts = self.usual_misfit, []
            word.fit = path.fit.over(word)._replace(misfit=misfit)
            word.confidence = 0.5 ** (misfit / (self.usual_misfit + _EVEN_MISFIT)) ** 2
        return Hypothesis(words, path.score, float(means.mean()))


@dataclass(frozen=True)
class GraphSearch:
    graph: SearchGraph
    results: Results
    beam: float
    max_active: int

    def __call__(self, scores: Scores) -> list[Hypothesis]:
        results = self.results
        weights = (results.lm_scale, results.word_penalty) if results.need_lattice else None
        for factor in WIDENINGS:
            limits = factor * self.beam, factor * self.max_active
            search = BeamSearch(self.graph, *limits, weights, results.n_best)
            for chunk in scores():
                search.advance(chunk)
            if len(found := results.of(search.ending(), search.beam)) == results.n_best:
                break
        return found
