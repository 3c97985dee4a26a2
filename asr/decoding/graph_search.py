"""The search for the best sentences in a compiled graph. It needs nothing but arrays."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from asr.decoding.beam_search import BeamSearch, Traceback
from asr.decoding.hypothesis import Hypothesis, Labels, spans_along
from asr.decoding.search_graph import NONE, SearchGraph
from asr.text.tokens import FREE_TEXT

Scores = Callable[[], Iterable[ndarray]]  # gives an utterance's (frames, units) chunks, anew

WIDENINGS = (1, 3, 10)  # of the beam, when too few paths reach the end
_EVEN_MISFIT = 0.15  # above the usual, where a word's confidence is one half


@dataclass(frozen=True)
class GraphSearch:
    """`SentenceDecoder` explains the settings."""

    graph: SearchGraph
    labels: Labels
    beam: float
    max_active: int
    n_best: int = 1
    usual_misfit: float = 0.1

    def start(self, widening: int = 1) -> BeamSearch:
        return BeamSearch(self.graph, widening * self.beam, widening * self.max_active, self.n_best)

    def __call__(self, scores: Scores) -> list[Hypothesis]:
        for widening in WIDENINGS:
            search = self.start(widening)
            for chunk in scores():
                search.advance(chunk)
            if len(paths := search.finished()) == self.n_best:
                break
        return [*map(self._hypothesis, paths)]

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
