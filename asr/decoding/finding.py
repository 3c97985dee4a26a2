"""Finding which of a transcript's words a stretch of sound holds, and what else it holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.beam_search import BeamSearch, spread
from asr.decoding.search_graph import search_graph
from asr.hmm.compiler import compile_lenient
from asr.hmm.graph import NONE
from asr.hmm.hmm_set import SILENCE, HmmSet

# Costs are in seconds of a misfit of 1.
_DETOUR, _MARGIN = 0.04, 0.12
OTHER_MISFIT = 0.3  # other sound explains a frame as well as a state with this misfit does
_SHORTEST_GAP = 0.2  # seconds that are not silence


class Found(NamedTuple):
    places: ndarray  # (words,) in the transcript, rising
    starts: ndarray  # (words,) frames
    ends: ndarray
    gaps: list[tuple[int, int]]  # the frames of other sound


def find_words(
    words: Sequence[str], scores: ndarray, hmms: HmmSet, hop: float, reach: int
) -> Found:
    """Search (frames, units) scores, leaving out up to about `reach` words in a row."""
    spreads, quiet = spread(scores), scores[:, list(hmms.units_of(SILENCE))].max(1)
    other = scores.max(1) - OTHER_MISFIT * spreads
    second = float(spreads.mean()) / hop  # in nats
    detour, margin = _DETOUR * second, _MARGIN * second
    graph = compile_lenient(words, hmms, scores.shape[1], detour, margin / reach)
    search = BeamSearch(search_graph(graph, hmms), 2 * detour + margin)
    search.advance(np.c_[scores, np.maximum(other, quiet)])
    if not (paths := search.finished()):
        return Found(*np.empty((3, 0), int), [(0, len(scores))])

    arcs = paths[0].arcs
    places, entered = graph.word[0].numpy()[arcs], graph.hmm[0].numpy()[arcs]
    (starts,) = np.nonzero(places != NONE)
    latest = np.maximum.accumulate(np.arange(len(arcs)) * (entered != NONE))
    (spoken,) = np.nonzero(entered[latest] != hmms.hmm_index[SILENCE])
    ends = spoken[spoken.searchsorted(np.r_[starts, len(arcs)][1:]) - 1] + 1
    is_other = graph.units[0].numpy()[graph.target[0].numpy()[arcs]] == scores.shape[1]
    (heard,) = np.nonzero(is_other & (other > quiet))
    least = _SHORTEST_GAP / hop / (1 if hmms.blank is None else 3)  # CTC's letters are brief
    between = np.split(heard, heard.searchsorted(starts))
    gaps = [(int(run[0]), int(run[-1]) + 1) for run in between if len(run) >= least]
    return Found(places[starts], starts, ends, gaps)
