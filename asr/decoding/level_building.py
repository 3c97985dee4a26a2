"""Level building: the whole utterance is searched once for each word of the sentence.

Level n finds, for each junction and frame, the best n words that end there. It starts its
words from the scores of level n - 1.
"""

import math

import numpy as np
from numpy import ndarray

from asr.decoding.search_graph import SearchGraph
from asr.hmm.compiled import NONE
from asr.support.compiled import kernel


def build_levels(
    graph: SearchGraph, scores: ndarray, beam: float = math.inf, max_words: int = 50
) -> list[tuple[float, list[int]]]:
    """The score and words of the best sentence of each length, given (frames, units) scores."""
    frames, junctions = len(scores), graph.end + 1
    best = np.full(frames, -math.inf)  # of all the levels so far, which the beam hangs from
    ends, origins, sentences = np.full((frames + 1, junctions), -math.inf), [], []
    for level in range(max_words + 1):
        ends, origin = _level(graph, scores, ends, level == 0, best, float(beam))
        origins.append(origin)
        if ends[frames, graph.end] > -math.inf:
            words, frame, junction = [], frames, graph.end
            for earlier in reversed(origins[1:]):
                frame, arc = divmod(int(earlier[frame, junction]), len(graph.word))
                junction = int(np.searchsorted(graph.first, arc, "right") - 1) // 2
                words.append(int(graph.word[arc]))
            sentences.append((float(ends[frames, graph.end]), words[::-1]))
        if ends.max() == -math.inf:
            break
    return sorted(sentences, reverse=True)


@kernel
def _level(
    graph: SearchGraph, scores: ndarray, starts: ndarray, is_first: bool, best: ndarray, beam: float
) -> tuple[ndarray, ndarray]:
    """(frames + 1, junctions) scores, and where the last word began as frame * arcs + arc."""
    _, units, first, target, weight, word, _ = graph
    states, junctions = len(units), graph.end + 1
    ends, origins = np.empty(starts.shape), np.empty(starts.shape, np.int64)
    score, origin = np.full(states, -math.inf), np.zeros(states, np.int64)
    new_score, new_origin = score.copy(), origin.copy()
    if is_first:
        score[0] = 0.0
    for frame in range(len(scores) + 1):
        cutoff = best[frame - 1] - beam if frame else -math.inf
        for step in range(states):  # the emitting states, and then the junctions in order
            state = step + junctions if step + junctions < states else step + junctions - states
            if score[state] > cutoff:
                for arc in range(first[2 * state], first[2 * state + 1]):
                    if score[state] + weight[arc] > score[target[arc]]:
                        score[target[arc]] = score[state] + weight[arc]
                        origin[target[arc]] = origin[state]
        for state in range(junctions):
            ends[frame, state], origins[frame, state] = score[state], origin[state]
        if frame == len(scores):
            break

        for state in range(states):
            own, earlier = score[state], starts[frame, state] if state < junctions else -math.inf
            score[state] = -math.inf
            if max(own, earlier) <= cutoff:
                continue
            for arc in range(first[2 * state + 1], first[2 * state + 2]):
                begins = word[arc] != NONE
                total = (
                    (earlier if begins else own) + weight[arc] + scores[frame, units[target[arc]]]
                )
                if total > new_score[target[arc]]:
                    new_score[target[arc]], best[frame] = total, max(best[frame], total)
                    new_origin[target[arc]] = frame * len(word) + arc if begins else origin[state]
        score, new_score, origin, new_origin = new_score, score, new_origin, origin
    return ends, origins
