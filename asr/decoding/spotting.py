"""A grammar with a filler around it, through which a search can run without end.

The filler stands for any other speech or sound. It scores a frame as the silence does, or as a
state with a fixed misfit, whichever is better. So a sentence wins only where its words suit the
sound nearly as well as a free choice of states would.

Scores are divided by each frame's spread first, so the same costs serve every acoustic model.
They are in thousandths of a second of a misfit of 1.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.beam_search import BeamSearch
from asr.decoding.hypothesis import Labels, misfits, spans_along, spread
from asr.decoding.search_graph import Arcs, laid_out
from asr.decoding.traces import Traceback
from asr.hmm.compiled import NONE
from asr.text.grammar.word_graph import WordGraph

_SECOND = 1000.0
_FILLER_MISFIT = 0.4
_PAUSE_MISFIT = 0.005  # so that a complete sentence prefers ending to pausing
_ENTRY = 8.0  # for each sentence, or it would be cut in two at any pause
_BEGUN = 25.0  # by which a sentence must lead to be waited for
_BEAM, _MAX_ACTIVE = 250.0, 3000


class Spotted(NamedTuple):
    """A sentence, or its beginning, over the frames `start` to `end`."""

    words: list[str]
    start: int
    end: int
    is_complete: bool  # the path has gone back to the filler


class SpottingGraph:
    """
    Args:
        units: and `arcs` of the grammar's compiled graph, as `laid_out` takes them.
        words: the grammar itself.
        silence: its units.
        hop: the seconds of a frame.
        completed: adds the scores of any units that the model lacks.
    """

    def __init__(
        self,
        units: ndarray,
        arcs: Arcs,
        words: WordGraph,
        labels: Labels,
        silence: Sequence[int],
        hop: float,
        completed: Callable[[ndarray], ndarray] = np.asarray,
    ) -> None:
        self._completed = completed
        self.words, self._labels, self._silence, self._hop = words, labels, [*silence], hop
        # The grammar's states move up by one, for a new start. The filler is unit 0.
        first, last, filler, end = 1, len(units), len(units) + 1, len(units) + 2
        links = [(0, filler), (filler, filler), (last, filler), (filler, end), (last, end)]
        entries = [(0, first), (filler, first)]
        sources, targets = np.transpose(links + entries)
        unlabelled = np.full(len(sources), NONE)
        self._graph = laid_out(
            np.r_[NONE, units + (units != NONE), 0, NONE],
            Arcs(
                np.r_[arcs.source + 1, sources],
                np.r_[arcs.target + 1, targets],
                np.r_[arcs.weight, np.where(targets == first, -_ENTRY, 0)],
                np.r_[arcs.word, unlabelled],
                np.r_[arcs.hmm, unlabelled],
            ),
        )

    def start(self) -> BeamSearch:
        """It takes what `with_filler` gives."""
        return BeamSearch(self._graph, _BEAM, _MAX_ACTIVE)

    def with_filler(self, scores: ndarray, quiet: ndarray | None = None) -> ndarray:
        """(frames, units) to (frames, 1 + units), in which the filler's are 0.

        Args:
            quiet: (frames,) true where there is surely no speech. A model may not know every
                background, and would then stretch words over it.
        """
        spreads, scores = spread(scores)[:, None], self._completed(scores)
        fits = -misfits(scores.max(1, keepdims=True) - scores, spreads)
        if quiet is not None:
            fits[quiet] = np.where(np.isin(np.arange(scores.shape[1]), self._silence), 0, -1)
        filler = np.maximum(fits[:, self._silence].max(1) + _PAUSE_MISFIT, -_FILLER_MISFIT)[:, None]
        return ((np.c_[filler, fits] - filler) * (_SECOND * self._hop)).astype(np.float32)

    def along(self, path: Traceback | None) -> list[Spotted]:
        if path is None:
            return []
        found, units = [], path.units.astype(int) - 1
        edges = np.flatnonzero(np.diff(units >= 0, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2).tolist():
            own = slice(first, last)
            if spans := spans_along(path.hmms[own], path.words[own], units[own], self._labels):
                frames = first + spans[0].start, first + spans[-1].end
                found.append(Spotted([s.label for s in spans], *frames, last < len(units)))
        return found

    def so_far(self, search: BeamSearch) -> list[Spotted]:
        """The sentences. The last may have only begun, if there is good evidence of that."""
        best, ended = search.best(), search.finished()
        if best is None or best.score < 0 or (ended and best.score < ended.score + _BEGUN):
            return self.complete(search)  # below 0, it has lost the filler's path
        return self.along(best)

    def complete(self, search: BeamSearch) -> list[Spotted]:
        """The sentences, if the sound ends here."""
        path = search.finished()
        return [own._replace(is_complete=True) for own in self.along(path)]

    def can_go_on(self, words: Sequence[str]) -> bool:
        nodes = self.words.start()
        for word in words:
            nodes = self.words.advance(nodes, word)
        return any(word for node in nodes for word in self.words.leaving[node])
