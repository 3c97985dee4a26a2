"""What a search remembers of its tokens' past: their best paths, and a lattice of the others.

A token leaves a step at each frame. For a lattice, so does one that loses its state to a token
with other words behind it: it becomes a rival of the winner's step, and shares what follows that.
Steps that no token leads back to are dropped, so memory follows the length of the utterance, and
not that times the beam.
"""

import math
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.hypothesis import Fit, misfits, spread
from asr.decoding.lattice import Lattice, Links
from asr.hmm.compiled import NONE
from asr.support.compiled import inlined_kernel, kernel, with_room

Integer = Any  # kernels fix their integers' widths with NumPy's types

STEP = np.dtype(
    [
        ("previous", "i4"),
        ("rival", "i4"),  # an earlier step to the same state and frame, or NONE
        ("arc", "i4"),  # NONE where the sentence ends
        ("own", "f4"),  # the frame's score. Without a frame, the search may keep what it likes here
        ("score", "f8"),  # of the whole path so far
    ]
)
# A word or silence, from the step before it up to some step within it.
_PART = np.dtype(
    [
        ("origin", "i4"),
        ("step", "i4"),
        ("shorter", "i4"),
        ("word", "i4"),
        ("words", "u4"),
        ("language", "f4"),
        ("score", "f8"),
    ]
)
_LEAST_STEPS = 1 << 16
_HASH = np.uint64(0x9E3779B97F4A7C15)
_ROUNDING = 1e-3


class StepLabels(NamedTuple):
    """What some steps mean. Each is (steps,)."""

    unit: ndarray  # or NONE, if it takes no frame
    hmm: ndarray  # that it enters, or NONE
    word: ndarray  # that it names, or NONE
    begins: ndarray  # whether it is the first of a word, of a silence or of the sentence's end
    language: ndarray  # its log probability, unscaled


class Traceback(NamedTuple):
    score: float
    hmms: ndarray  # (frames,) the one that is entered, or NONE
    words: ndarray  # likewise
    units: ndarray
    fit: Fit


class Traces:
    """Kernels append to the first `used` of `steps`. A token's trace is its last step."""

    def __init__(self, labels: Callable[[ndarray], StepLabels]) -> None:
        self.labels, self.steps, self.used = labels, np.empty(_LEAST_STEPS, STEP), 0
        self._levels: tuple[ndarray, ...] = (np.empty((2, 0), np.float32),)

    def note(self, scores: ndarray) -> None:
        """Keep the best of each of (frames, units) scores, and their spread."""
        self._levels += (np.stack([scores.max(1), spread(scores)]),)

    def path(self, trace: int, score: float) -> Traceback:
        return self.along(self.steps[_chain(self.steps["previous"], trace)], score)

    def along(self, steps: ndarray, score: float) -> Traceback:
        unit, hmm, word, begins, _ = self.labels(steps)
        emits, named = unit != NONE, word != NONE
        began = np.maximum.accumulate((emits.cumsum() - emits) * begins)
        words = np.full(emits.sum(), NONE)
        words[began[named]] = word[named]  # a tree names a word long after its beginning
        own, (peaks, spreads) = steps["own"][emits], np.concatenate(self._levels, 1)
        fit = Fit(own, misfits(peaks - own, spreads), spreads)
        return Traceback(float(score), hmm[emits], words, unit[emits], fit)

    def ended(
        self, traces: ndarray, scores: ndarray, own: ndarray | float = 0.0
    ) -> "Ending | None":
        """Given the (tokens,) that can end here, with the scores that they then have."""
        if not len(order := np.argsort(-scores, kind="stable")[: (scores > -math.inf).sum()]):
            return None
        ends = np.zeros(len(scores), STEP)
        ends["previous"], ends["arc"], ends["own"], ends["score"] = traces, NONE, own, scores
        ends = ends[order[::-1]]
        ends["rival"] = np.r_[NONE, self.used + np.arange(len(ends) - 1)]
        self.steps = with_room(self.steps, self.used, len(ends))
        self.steps[self.used : self.used + len(ends)] = ends
        return Ending(self, self.used + len(ends) - 1)


class Ending(NamedTuple):
    """All the paths that end at a frame. It lasts until the search goes on."""

    traces: Traces
    trace: int

    def best(self) -> Traceback:
        return self.traces.path(self.trace, self.traces.steps["score"][self.trace])

    def lattice(
        self, beam: float, words: Sequence[str], lm_scale: float, word_penalty: float
    ) -> tuple[Lattice, Callable[[Lattice, int], list[Traceback]]]:
        """Of the paths within `beam` of the best.

        Also gives a function for so many best sentences of it, or of any rescoring of it.
        """
        roots = np.array([self.trace], np.int32)
        steps, lags = _reached(self.traces.steps, self.trace + 1, roots, float(beam), 0)
        steps = steps[: len(lags)]
        unit, _, word, begins, language = self.traces.labels(steps)
        labels = word.astype(np.int32), begins, language.astype(np.float32)
        parts, chosen, owners, frames = _parts(steps, beam - lags, unit != NONE, *labels)
        own, nodes = parts[chosen], np.r_[NONE, np.unique(owners)]
        scores = own["score"] - np.r_[steps["score"], 0][own["origin"]]
        language = own["language"].astype(float)
        links = Links(
            nodes.searchsorted(own["origin"]),
            nodes.searchsorted(owners),
            np.array(["" if w == NONE else words[w] for w in own["word"].tolist()], object),
            scores - lm_scale * language + word_penalty * (own["word"] != NONE),
            language,
            chosen,
        )

        def best(lattice: Lattice, most: int) -> list[Traceback]:
            found = []
            for score, path in islice(lattice.paths(), most):
                chains = [_chain(parts["shorter"], last) for last in lattice.links.trace[path]]
                found.append(self.traces.along(steps[parts["step"][np.concatenate(chains)]], score))
            return found

        return Lattice(frames[nodes], links, lm_scale, word_penalty), best


@inlined_kernel
def hashed(words: Integer, word: Integer) -> np.uint32:
    """Of a sentence, given that of the words before its last."""
    key = np.uint64(words) << np.uint64(32) | np.uint64(word + 1)
    return np.uint32((key ^ key >> np.uint64(29)) * _HASH >> np.uint64(32))


@inlined_kernel
def record(step: Any, token: Any, own: float, score: float) -> None:
    """Write the step that a token has just taken."""
    step.previous, step.rival, step.arc = token.trace, token.rival, token.arc
    step.own, step.score = own, score


@kernel
def collected(steps: ndarray, used: int, roots: ndarray, room: int) -> tuple[ndarray, int]:
    """Keep only the steps that `roots` lead back to, which are renumbered, and leave room."""
    kept, lags = _reached(steps, used, roots, math.inf, room)
    return kept, len(lags)


@kernel
def _reached(
    steps: ndarray, used: int, roots: ndarray, beam: float, room: int
) -> tuple[ndarray, ndarray]:
    """The steps on paths within `beam` of a root's best, and how far behind those paths lie."""
    lags, live = np.full(used + 1, math.inf, np.float32), 0  # the last entry serves NONE
    lags[roots] = 0
    for index in range(used - 1, -1, -1):
        lag, step = lags[index], steps[index]
        if lag < math.inf:
            if step.rival != NONE:
                lags[step.rival] = lag + (step.score - steps[step.rival].score)
            if lag <= beam:
                lags[step.previous] = min(lags[step.previous], lag)
                live += 1
    kept = np.empty(max(_LEAST_STEPS, 4 * (live + room)) if room else live, steps.dtype)
    moved, count = np.empty(used + 1, np.int32), 0
    moved[NONE] = NONE
    for index in range(used):
        lag, step = lags[index], steps[index]
        if lag < math.inf:
            moved[index] = moved[step.rival]  # if it goes, the next rival takes its place
            if lag <= beam:
                kept[count] = step
                kept[count].previous, kept[count].rival = moved[step.previous], moved[step.rival]
                moved[index], lags[count], count = count, lag, count + 1
    roots[:] = moved[roots]
    return kept, lags[:count]


@kernel
def _parts(
    steps: ndarray,
    slack: ndarray,
    emits: ndarray,
    word: ndarray,
    begins: ndarray,
    language: ndarray,
) -> tuple[ndarray, ndarray, ndarray, ndarray]:
    """Find the words that lead up to each step, with the best start for each sentence before them.

    Returns:
        The parts, those of them that are links, the steps where they end, and each step's time.
    """
    parts, count = np.empty(2 * len(steps), _PART), 0
    first, frames = np.zeros(len(steps) + 1, np.int64), np.zeros(len(steps) + 1, np.int64)
    for index, step in enumerate(steps):
        before, rival, start = step.previous, step.rival, count
        frames[index], floor = frames[before] + emits[index], step.score - slack[index] - _ROUNDING
        low, high = (0, 0) if before == NONE else (first[before], first[before + 1])
        others = range(0, 0) if rival == NONE else range(first[rival], first[rival + 1])
        parts = with_room(parts, count, 1 + high - low + len(others))
        if begins[index] or before == NONE:
            part, count = parts[count], count + 1
            part.origin, part.shorter, part.word, part.language = before, NONE, NONE, 0
            part.score, part.words, best = step.score, 0, -math.inf
            for earlier in parts[low:high]:
                if earlier.score > best:
                    best, part.words = earlier.score, earlier.words
        else:
            for shorter in range(low, high):
                parts[count] = parts[shorter]
                parts[count].shorter = shorter
                parts[count].score += step.score - steps[before].score
                count += parts[count].score >= floor
        for own in range(start, count):
            part = parts[own]
            part.step, part.language = index, part.language + language[index]
            if word[index] != NONE:
                part.word, part.words = word[index], hashed(part.words, word[index])
        for other in others:
            same = start
            while same < count and parts[same].words != parts[other].words:
                same += 1
            if same == count or parts[other].score > parts[same].score:
                parts[same], count = parts[other], max(count, same + 1)
        first[index + 1] = count

    is_node, links = np.zeros(len(steps) + 1, np.bool_), 0
    is_node[len(steps) - 1] = True
    chosen, owners = np.empty(count, np.int64), np.empty(count, np.int64)
    for index in range(len(steps) - 1, -1, -1):
        for own in range(first[index], first[index + 1] if is_node[index] else 0):
            is_node[parts[own].origin] = True
            chosen[links], owners[links], links = own, index, links + 1
    return parts, chosen[:links][::-1].copy(), owners[:links][::-1].copy(), frames


@kernel
def _chain(previous: ndarray, last: int) -> ndarray:
    """The indices that lead up to `last`."""
    chain = []
    while last != NONE:
        chain.append(last)
        last = previous[last]
    return np.array(chain[::-1], np.int64)
