"""Frame-synchronous Viterbi beam search, by token passing. Scores arrive in chunks."""

import copy
import heapq
import math
from functools import partial

import numpy as np
from numpy import ndarray

from asr.decoding.search_graph import SearchGraph
from asr.decoding.traces import Ending, StepLabels, Traceback, Traces, collected, hashed, record
from asr.hmm.compiled import NONE
from asr.support.compiled import inlined_kernel, kernel, with_room

# `words` is a hash of the sentence so far, and `rival` the last step that lost to it.
_TOKEN = np.dtype(
    [("score", "f8"), ("words", "u4"), ("trace", "i4"), ("arc", "i4"), ("rival", "i4")]
)


class BeamSearch:
    """The search through one utterance, which can be fed and asked at any time.

    Args:
        weights: the language's scale and the word penalty in the graph, to keep a lattice.
        depth: the tokens that a state holds. So many best sentences are exact but for pruning.
    """

    def __init__(
        self,
        graph: SearchGraph,
        beam: float = math.inf,
        max_active: int = 2**31,
        weights: tuple[float, float] | None = None,
        depth: int = 1,
    ) -> None:
        self.graph, self.beam, self.max_active = graph, float(beam), max_active
        self._tokens = np.zeros((2, len(graph.units), depth), _TOKEN)  # a frame's and the next's
        self._tokens["score"] = -math.inf
        self._tokens[0, 0, 0] = 0.0, 0, NONE, NONE, NONE
        self._active = np.zeros((2, len(graph.units)), np.uint32)
        self._traces = traces = Traces(partial(_labels, graph, *(weights or (1.0, 0.0))))
        self._rivals, self._frames = weights is not None, 0
        traces.steps = with_room(traces.steps, 0, depth * _room(graph, self._rivals))
        start = self._tokens[0], self._active[0], 1, -math.inf, traces.steps, 0, self._rivals
        self._count, traces.used = _cross_junctions(graph, *start)

    def advance(self, scores: ndarray) -> None:
        """Go on through (frames, units) scores."""
        traces, limits = self._traces, (self.beam, self.max_active, self._rivals)
        state = self._tokens, self._active, traces.steps, traces.used, self._count, self._frames
        traces.steps, traces.used, self._count = _advance(self.graph, scores, *limits, *state)
        traces.note(scores)
        self._frames += len(scores)

    def fork(self) -> "BeamSearch":
        """A copy to try further frames on. It shares the traces, so it lasts until this goes on."""
        other = copy.copy(self)
        other._tokens, other._active = self._tokens.copy(), self._active.copy()
        other._traces = copy.copy(self._traces)
        return other

    def ending(self) -> Ending | None:
        """The paths that end here, unless all were pruned."""
        tokens = self._tokens[self._frames & 1, self.graph.end]
        return self._traces.ended(tokens["trace"], tokens["score"])

    def finished(self) -> Traceback | None:
        """The best of them."""
        return self._best_of(self._tokens[self._frames & 1, self.graph.end])

    def best(self) -> Traceback | None:
        """The best path, wherever it has got to."""
        side = self._frames & 1
        tokens = self._tokens[side, self._active[side, : self._count]].ravel()
        return self._best_of(tokens) if self._frames else None

    def _best_of(self, tokens: ndarray) -> Traceback | None:
        if (score := tokens["score"].max(initial=-math.inf)) == -math.inf:
            return None
        return self._traces.path(int(tokens["trace"][tokens["score"].argmax()]), score)


def _labels(graph: SearchGraph, lm_scale: float, word_penalty: float, steps: ndarray) -> StepLabels:
    arcs = steps["arc"]
    is_end, target = arcs == NONE, graph.target[arcs]
    emits = (target > graph.end) & ~is_end
    # The language weighs the arcs that leave junctions, and the HMMs weigh the others.
    from_junction = (arcs < graph.first[2 * graph.end + 2]) & ~is_end
    unit, word = graph.units[target].astype(np.int32), np.where(emits, graph.word[arcs], NONE)
    language = np.where(from_junction, graph.weight[arcs] + word_penalty * (word != NONE), 0)
    begins = is_end | (word != NONE) | (from_junction & emits)
    language /= lm_scale or 1
    return StepLabels(np.where(emits, unit, NONE), graph.hmm[arcs], word, begins, language)


@kernel
def _room(graph: SearchGraph, rivals: bool) -> int:
    """The most steps of one frame, for each token of a state."""
    return 1 + len(graph.units) + rivals * len(graph.target)


@inlined_kernel
def _place(tokens: ndarray, state: int, words: int) -> np.void:
    """The state's token with these words, or else its worst."""
    slot = 0
    for other in range(tokens.shape[1]):
        if tokens[state, other].score == -math.inf or tokens[state, other].words == words:
            slot = other
            break
        if tokens[state, other].score < tokens[state, slot].score:
            slot = other
    return tokens[state, slot]


@inlined_kernel
def _offer(
    token: np.void,
    source: np.void,
    arc: int,
    words: int,
    own: float,
    score: float,
    spare: np.void,
    used: int,
    rivals: bool,
) -> int:
    """Let `source` replace a worse `token`. The loser may fill the `spare` step, number `used`."""
    if token["score"] == -math.inf:
        token["rival"] = NONE
    elif rivals and token["words"] != words:
        record(spare, token, own, min(score, token["score"]))
        if score <= token["score"]:
            spare["previous"], spare["arc"] = source["trace"], arc
        token["rival"], used = used, used + 1
    if score > token["score"]:
        token["score"], token["words"] = score, words
        token["trace"], token["arc"] = source["trace"], arc
    return used


@kernel
def _cross_junctions(
    graph: SearchGraph,
    tokens: ndarray,
    active: ndarray,
    count: int,
    cutoff: float,
    steps: ndarray,
    used: int,
    rivals: bool,
) -> tuple[int, int]:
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
        for slot in range(tokens.shape[1]):
            token = tokens[state, slot]
            if rivals and 0 < state <= end and token.score > -math.inf:
                record(steps[np.uint64(used)], token, 0.0, token.score)
                token.trace, used = used, used + 1
            for arc in range(first[2 * state], first[2 * state + 1]):
                score = token.score + weight[arc]
                if score > (-math.inf if target[arc] == end else cutoff):
                    if tokens[target[arc], 0].score == -math.inf:
                        heapq.heappush(waiting, target[arc])
                    held, spare = _place(tokens, target[arc], token.words), steps[np.uint64(used)]
                    used = _offer(held, token, arc, token.words, 0.0, score, spare, used, rivals)
    return count, used


@kernel
def _emit(
    graph: SearchGraph,
    scores: ndarray,
    beam: float,
    old: ndarray,
    sources: ndarray,
    new: ndarray,
    reached: ndarray,
    steps: ndarray,
    used: int,
    rivals: bool,
) -> tuple[int, float, int]:
    """Move the tokens a frame on, emptying `old`. Returns the count reached and the best score."""
    _, units, first, target, weight, word, _ = graph
    count, best = 0, -math.inf
    for state in sources:
        for slot in range(old.shape[1]):
            token = old[state, slot]
            for arc in range(first[2 * state + 1], first[2 * state + 2]):
                own = scores[units[target[arc]]]
                score = token.score + weight[arc] + own
                if score > best - beam:
                    best = max(best, score)
                    words = token.words if word[arc] == NONE else hashed(token.words, word[arc])
                    if new[target[arc], 0].score == -math.inf:
                        reached[count], count = target[arc], count + 1
                    held, spare = _place(new, target[arc], words), steps[np.uint64(used)]
                    used = _offer(held, token, arc, words, own, score, spare, used, rivals)
            token.score = -math.inf
    return count, best, used


@kernel
def _advance(
    graph: SearchGraph,
    scores: ndarray,
    beam: float,
    max_active: int,
    rivals: bool,
    tokens: ndarray,
    active: ndarray,
    steps: ndarray,
    used: int,
    count: int,
    done: int,
) -> tuple[ndarray, int, int]:
    depth, units = tokens.shape[2], graph.units
    room = depth * _room(graph, rivals)
    for time, frame in enumerate(scores):
        side = (done + time) & 1
        old, sources = tokens[side], active[side, :count]
        new, reached = tokens[1 - side], active[1 - side]
        if used + room > len(steps):
            roots = np.where(old["score"][sources] > -math.inf, old["trace"][sources], NONE)
            steps, used = collected(steps, used, roots.ravel(), room)
            old["trace"][sources] = roots
        count, best, used = _emit(
            graph, frame, beam, old, sources, new, reached, steps, used, rivals
        )
        cutoff = best - beam
        if count > max_active:
            cutoff = _histogram_cutoff(new, reached[:count], best, cutoff, max_active)
        kept = 0
        for state in reached[:count]:
            alive = 0
            for slot in range(depth):
                token = new[state, slot]
                if token.score > cutoff:
                    record(steps[np.uint64(used)], token, frame[units[state]], token.score)
                    token.trace, used, alive = used, used + 1, 1
                else:
                    token.score = -math.inf
            reached[kept] = state
            kept += alive
        count, used = _cross_junctions(graph, new, reached, kept, cutoff, steps, used, rivals)
    return steps, used, count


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
