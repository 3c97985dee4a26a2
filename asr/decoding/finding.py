"""Finding which of a transcript's words a stretch of sound holds, and what else it holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.base import as_arrays
from asr.decoding.beam_search import BeamSearch
from asr.decoding.hypothesis import spread
from asr.decoding.search_graph import laid_out
from asr.hmm.compiled import NONE
from asr.hmm.compiler import compile_lenient
from asr.hmm.hmm_set import SILENCE, HmmSet

# Costs are in seconds of a misfit of 1.
_DETOUR, _MARGIN = 0.04, 0.12
_OTHER_MISFIT = 0.3  # other sound explains a frame as well as a state with this misfit does
_ABOVE_WORDS, _RAISES = 0.22, 2  # or one so much above that of the words found; times it is raised
_CUTS = 0.0, 0.4, 0.8  # seconds
_SUSTAINED = 0.8  # seconds
_STRANGEST = 0.3  # above the usual; the words of a wrong transcript fit worse still
_ORDERLY = 0.15  # breaks for each word, as chance matches have more
_SHORTEST_GAP = 0.2  # seconds that are not silence


class Found(NamedTuple):
    places: ndarray  # (words,) in the transcript, rising
    starts: ndarray  # (words,) frames
    ends: ndarray
    gaps: list[tuple[int, int]]  # the frames of other sound
    misfit: float = _OTHER_MISFIT  # the mean over the words' frames

    @property
    def is_orderly(self) -> bool:
        jumps = np.diff(self.places, prepend=-1) > 1
        inner = [
            gap
            for gap in self.gaps
            if (self.starts < gap[0]).any() and (self.starts > gap[0]).any()
        ]
        return jumps.sum() + len(inner) <= _ORDERLY * len(self.places)


def find_words(
    words: Sequence[str], scores: ndarray, hmms: HmmSet, hop: float, usual: float, reach: int
) -> Found:
    """Search (frames, units) scores, leaving out up to about `reach` words in a row.

    A voice or room unlike the model's fits every word worse, so other sound is then judged anew.
    """
    level = _OTHER_MISFIT
    best = found = _search(words, scores, hmms, hop, reach, level, _sustained(scores, hmms, hop))
    for _ in range(_RAISES):
        if level >= (level := found.misfit + _ABOVE_WORDS):
            break
        found = _search(words, scores, hmms, hop, reach, level)
        is_better = found.is_orderly and len(found.places) >= len(best.places)
        best = found if is_better and found.misfit <= usual + _STRANGEST else best
    return best


def _sustained(scores: ndarray, hmms: HmmSet, hop: float) -> ndarray:
    """(frames,) scores for other sound: a note may suit one state, but no phone lasts so long."""
    best = scores.max(1)
    lags = np.delete(scores - best[:, None], [*hmms.units_of(SILENCE)], 1)
    size = round(_SUSTAINED / hop)
    sums = np.pad(lags, [(size // 2 + 1, (size - 1) // 2), (0, 0)], "symmetric").cumsum(0, float)
    return best + (sums[size:] - sums[:-size]).max(1).astype(best.dtype) / size


def _search(
    words: Sequence[str],
    scores: ndarray,
    hmms: HmmSet,
    hop: float,
    reach: int,
    level: float,
    least: ndarray | float = -np.inf,
) -> Found:
    spreads, quiet = spread(scores), scores[:, list(hmms.units_of(SILENCE))].max(1)
    other = np.maximum(scores.max(1) - level * spreads, least)
    second = float(spreads.mean()) / hop  # in nats
    detour, margin = _DETOUR * second, _MARGIN * second
    graph = compile_lenient(words, hmms, scores.shape[1], detour, margin / reach)
    searched, both = laid_out(*as_arrays(graph, hmms)), np.c_[scores, np.maximum(other, quiet)]
    # Sound that stops deep inside a long word leaves no path that can end. A little less may.
    for cut in _CUTS:
        search = BeamSearch(searched, 2 * detour + margin)
        search.advance(both[: (frames := max(1, len(both) - round(cut / hop)))])
        if path := search.finished():
            other, quiet = other[:frames], quiet[:frames]
            break
    else:
        none = np.empty(0, int)
        return Found(none, none, none, [(0, len(scores))])

    _, entered, places, units, fit = path
    (starts,) = np.nonzero(places != NONE)
    latest = np.maximum.accumulate(np.arange(len(units)) * (entered != NONE))
    (spoken,) = np.nonzero(entered[latest] != hmms.hmm_index[SILENCE])
    ends = spoken[spoken.searchsorted(np.r_[starts, len(units)][1:]) - 1] + 1
    is_other = units == scores.shape[1]
    (heard,) = np.nonzero(is_other & (other > quiet))
    shortest = _SHORTEST_GAP / hop / (1 if hmms.blank is None else 3)  # CTC's letters are brief
    between = np.split(heard, heard.searchsorted(starts))
    gaps = [(int(run[0]), int(run[-1]) + 1) for run in between if len(run) >= shortest]
    misfit = float(fit.misfit[spoken].mean()) if len(starts) else _OTHER_MISFIT
    return Found(places[starts], starts, ends, gaps, misfit)
