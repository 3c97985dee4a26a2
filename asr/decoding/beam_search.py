"""Frame-synchronous Viterbi beam search, by token passing.

A state holds its best few tokens with different words behind them, so the N best sentences are
exact but for pruning. Scores arrive in chunks and dead traces are dropped, so memory stays
proportional to the length of the utterance, not to that times the beam.
"""

import copy
import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.hypothesis import Fit, misfits, spread
from asr.decoding.search_graph import NONE, SearchGraph
from asr.support.compiled import inlined_kernel, kernel

_TOKEN = np.dtype([("score", "f8"), ("words", "u8"), ("trace", "i4"), ("arc", "i4")], align=True)
_TRACE = np.dtype([("previous", "i4"), ("arc", "i4"), ("misfit", "f4")])
_HASH = np.uint64(0x9E3779B97F4A7C15)


class Traceback(NamedTuple):
    score: float
    hmms: ndarray  # (frames,) the one that is entered, or NONE
    words: ndarray  # likewise
    units: ndarray
    fit: Fit


class BeamSearch:
    """The search through one utterance, which can be fed and asked at any time."""

    def __init__(
        self, graph: SearchGraph, beam: float = math.inf, max_active: int = 2**31, n_best: int = 1
    ) -> None:
        self.graph, self.beam, self.max_active = graph, float(beam), max_active
        self._tokens = np.zeros((2, len(graph.units), n_best), _TOKEN)  # a frame's and the next's
        self._tokens["score"] = -math.inf
        self._active = np.empty((2, len(graph.units)), np.uint32)
        self._traces, self._used, self._frames = np.empty(1 << 16, _TRACE), 0, 0
        self._count = _start(graph, self._tokens[0], self._active[0])
        self._levels = [np.empty((2, 0), np.float32)]  # each chunk's best scores and spreads

    def advance(self, scores: ndarray) -> None:
        """Go on through (frames, units) scores."""
        state = self._tokens, self._active, self._traces, self._used, self._count, self._frames
        self._levels.append(np.stack([peaks := scores.max(1), spread(scores)]))
        self._traces, self._used, self._count = _advance(
            self.graph, scores, peaks, self.beam, self.max_active, *state
        )
        self._frames += len(scores)

    def fork(self) -> "BeamSearch":
        """A copy to try further frames on. It shares the traces, so it lasts until this goes on."""
        other = copy.copy(self)
        other._tokens, other._active = self._tokens.copy(), self._active.copy()
        other._levels = [*self._levels]
        return other

    def finished(self) -> list[Traceback]:
        """The best paths that end here; none if all were pruned."""
        tokens = np.sort(self._tokens[self._frames & 1, self.graph.end], order="score")[::-1]
        return [self._path(token) for token in tokens[tokens["score"] > -math.inf]]

    def best(self) -> Traceback | None:
        """The best path, wherever it has got to."""
        side = self._frames & 1
        tokens = self._tokens[side, self._active[side, : self._count]].ravel()
        return (
            self._path(tokens[tokens["score"].argmax()]) if len(tokens) and self._frames else None
        )

    def so_far(self) -> list[int]:
        """Its words."""
        return path.words[path.words != NONE].tolist() if (path := self.best()) else []

    def _path(self, token: np.void) -> Traceback:
        steps = _trace_back(self._traces, int(token["trace"]), self._frames)
        graph, arcs, (peaks, spreads) = self.graph, steps["arc"], np.concatenate(self._levels, 1)
        fit = Fit(peaks - steps["misfit"], misfits(steps["misfit"], spreads), spreads)
        along = graph.hmm[arcs], graph.word[arcs], graph.units[graph.target[arcs]]
        return Traceback(float(token["score"]), *along, fit)


@inlined_kernel
def _offer(tokens: ndarray, state: int, score: float, words: int, trace: int, arc: int) -> bool:
    """Keep a token if it beats the one with its words, or the worst. True if it is the first."""
    slot, is_first = 0, tokens[state, 0].score == -math.inf
    for other in range(tokens.shape[1]):
        if tokens[state, other].score == -math.inf or tokens[state, other].words == words:
            slot = other
            break
        if tokens[state, other].score < tokens[state, slot].score:
            slot = other
    token = tokens[state, slot]
    is_kept = score > token.score
    if is_kept:
        token.score, token.words, token.trace, token.arc = score, words, trace, arc
    return is_first & is_kept


@kernel
def _cross_junctions(
    graph: SearchGraph, tokens: ndarray, active: ndarray, count: int, cutoff: float
) -> int:
    """Pass the tokens of the active states on to junctions, which join the active list."""
    first, target, weight, end = graph.first, graph.target, graph.weight, graph.end
    waiting = [np.uint32(0)]
    waiting.pop()  # an empty list would have no type
    index = 0
    while index < count or waiting:
        if index == count:  # the lowest has had every token that it will get
            active[count] = heapq.heappop(waiting)
            count += 1
        state = active[index]
        index += 1
        for arc in range(first[2 * state], first[2 * state + 1]):
            for slot in range(tokens.shape[1]):
                token = tokens[state, slot]
                score = token.score + weight[arc]
                if score <= cutoff and target[arc] != end:
                    continue
                if _offer(tokens, target[arc], score, token.words, token.trace, arc):
                    heapq.heappush(waiting, target[arc])
    return count


@kernel
def _start(graph: SearchGraph, tokens: ndarray, active: ndarray) -> int:
    tokens[0, 0].score, tokens[0, 0].trace, active[0] = 0.0, NONE, 0
    return _cross_junctions(graph, tokens, active, len(active[:1]), -math.inf)


@kernel
def _emit(
    graph: SearchGraph,
    scores: ndarray,
    beam: float,
    old: ndarray,
    sources: ndarray,
    new: ndarray,
    reached: ndarray,
) -> tuple[int, float]:
    """Move the tokens a frame on, emptying `old`. Returns the count reached and the best score."""
    _, units, first, target, weight, word, _ = graph
    count, best = 0, -math.inf
    for state in sources:
        for slot in range(old.shape[1]):
            token = old[state, slot]
            for arc in range(first[2 * state + 1], first[2 * state + 2]):
                score = token.score + weight[arc] + scores[units[target[arc]]]
                if score > best - beam:
                    best, words = max(best, score), token.words
                    if word[arc] != NONE:
                        words = (words ^ (words >> np.uint64(31))) * _HASH + np.uint64(
                            word[arc] + 1
                        )
                    if _offer(new, target[arc], score, words, token.trace, arc):
                        reached[count] = target[arc]
                        count += 1
            token.score = -math.inf
    return count, best


@kernel
def _advance(
    graph: SearchGraph,
    scores: ndarray,
    peaks: ndarray,
    beam: float,
    max_active: int,
    tokens: ndarray,
    active: ndarray,
    traces: ndarray,
    used: int,
    count: int,
    done: int,
) -> tuple[ndarray, int, int]:
    slots, units = tokens.shape[2], graph.units
    for frame in range(len(scores)):
        side = (done + frame) & 1
        old, sources = tokens[side], active[side, :count]
        new, reached = tokens[1 - side], active[1 - side]
        if used + len(units) * slots > len(traces):
            traces, used = _collected(traces, used, old, sources, len(units) * slots)
        count, best = _emit(graph, scores[frame], beam, old, sources, new, reached)
        cutoff = best - beam
        if count > max_active:
            cutoff = _histogram_cutoff(new, reached[:count], best, cutoff, max_active)
        kept = 0
        for state in reached[:count]:
            alive = 0
            for slot in range(slots):
                token = new[state, slot]
                if token.score > cutoff:
                    trace = traces[used]
                    trace.previous, trace.arc = token.trace, token.arc
                    trace.misfit = peaks[frame] - scores[frame, units[state]]
                    token.trace, used, alive = used, used + 1, 1
                else:
                    token.score = -math.inf
            reached[kept] = state
            kept += alive
        count = _cross_junctions(graph, new, reached, kept, cutoff)
    return traces, used, count


@kernel
def _histogram_cutoff(
    tokens: ndarray, states: ndarray, best: float, cutoff: float, most: int
) -> float:
    """The score above which about `most` states have a token."""
    gaps = np.full(len(states), math.inf)
    for index, state in enumerate(states):
        for token in tokens[state]:
            gaps[index] = min(gaps[index], best - token.score)
    width = min(best - cutoff, gaps.max()) / 255 + 1e-6
    bins = np.zeros(257, np.int64)
    for gap in gaps:
        bins[int(min(gap / width, 256))] += 1
    for index in range(257):
        most -= bins[index]
        if most < 0:
            return max(cutoff, best - max(index, 1) * width)
    return cutoff


@kernel
def _collected(
    traces: ndarray, used: int, tokens: ndarray, states: ndarray, room: int
) -> tuple[ndarray, int]:
    """Keep only the traces that a live token leads back through, and leave room for more."""
    moved, live = np.full(used + 1, NONE, np.int32), 0  # the last entry serves NONE
    for state in states:
        for token in tokens[state]:
            trace = token.trace if token.score > -math.inf else NONE
            while trace != NONE and moved[trace] == NONE:
                moved[trace], trace, live = 0, traces[trace].previous, live + 1
    kept, count = np.empty(max(len(traces), 4 * (live + room)), traces.dtype), 0
    for trace in range(used):
        if moved[trace] != NONE:
            kept[count] = traces[trace]
            kept[count].previous = moved[traces[trace].previous]
            moved[trace], count = count, count + 1
    for state in states:
        for token in tokens[state]:
            if token.score > -math.inf:
                token.trace = moved[token.trace]
    return kept, count


@kernel
def _trace_back(traces: ndarray, trace: int, frames: int) -> ndarray:
    steps = np.empty(frames, traces.dtype)
    for frame in range(frames - 1, -1, -1):
        steps[frame] = traces[trace]
        trace = traces[trace].previous
    return steps
