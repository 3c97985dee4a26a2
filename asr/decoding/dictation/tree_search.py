"""One-pass beam search over a lexicon network, with a copy of it for each live history.

The copies exist only as tokens, which a hash table merges by state and history. A token's score
includes its look-ahead: the best probability, after its history, of any word that it can become.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.dictation.active_scores import ALL_SCORED, PackedMixtures, score_reachable
from asr.decoding.dictation.lexicon_network import START, LexiconNetwork
from asr.decoding.dictation.search_lm import NO_HISTORY, Histories
from asr.hmm.graph import NONE
from asr.support.compiled import inlined_kernel, kernel

Integer = Any  # kernels fix their integers' widths with NumPy's types

_TOKEN = np.dtype(
    [
        ("state", "u4"),
        ("history", "u4"),
        ("score", "f4"),  # relative to the best of the frame before
        ("ahead", "f4"),
        ("branch", "i4"),
        ("trace", "i4"),
        ("words", "u4"),  # a hash of the sentence so far, to keep N-best lists distinct
        ("link", "i4"),  # the next token in its bucket, or the word that it has just ended
    ]
)
_CACHED = np.dtype([("key", "i8"), ("best", "f4")], align=True)
_CACHE_SIZE = 1 << 15
_WORTH_CACHING = 16  # n-grams after a history
_HASH = np.uint64(0x9E3779B97F4A7C15)
_BINS = 128
_SLACK = 1.1  # the next frame starts from the beam that this one needed, widened so much


class Limits(NamedTuple):
    beam: float
    word_beam: float
    max_active: int
    n_best: int
    lm_scale: float


class TreeSearch:
    """The search through one utterance, which can be fed and asked at any time."""

    def __init__(self, network: LexiconNetwork, lm: Histories, start: int, limits: Limits) -> None:
        self.network, self.lm, self.limits = network, lm, limits
        self._tokens = np.array([(START, start, 0, 0, NONE, NONE, 0, NONE)], _TOKEN)
        self._traces, self._used = np.empty((1024, 2), np.int32), 0  # the trace before, the word
        self._cache = np.full(_CACHE_SIZE, NONE, _CACHED)
        self._offset, self._width = 0.0, limits.beam

    def advance(self, scores: ndarray, mixtures: PackedMixtures = ALL_SCORED) -> None:
        """Go on through (frames, units) float32 scores, which `mixtures` fill in as needed."""
        state = self._tokens, self._traces, self._used, self._width
        self._tokens, self._traces, self._used, self._width, gain = _advance(
            self.network, self.lm, self.limits, self._cache, scores, mixtures, *state
        )
        self._offset += gain

    def finished(self) -> list[tuple[float, list[int]]]:
        """The best sentences that can end here, with their scores."""
        tokens, found = self._tokens, dict[int, tuple[float, list[int]]]()
        scores = tokens["score"].astype(float) + self.network.finals[tokens["state"]]
        scores += self.limits.lm_scale * self.lm.log_finals[tokens["history"]]
        for index in np.argsort(-scores, kind="stable"):
            if len(found) == self.limits.n_best or not scores[index] > -math.inf:
                break
            if (words := int(tokens["words"][index])) not in found:
                found[words] = self._offset + float(scores[index]), self._words(index)
        return list(found.values())

    def so_far(self) -> list[int]:
        """The words of the best token."""
        return self._words(self._tokens["score"].argmax()) if len(self._tokens) else []

    def _words(self, token: np.integer) -> list[int]:
        words, trace = [], self._tokens["trace"][token]
        while trace != NONE:
            trace, word = self._traces[trace]
            words.append(int(word))
        return words[::-1]


@inlined_kernel
def _bucket(first: Integer, second: Integer, size: int) -> np.uint64:
    key = np.uint64(first) << np.uint64(32) | np.uint64(second)
    return (key ^ key >> np.uint64(29)) * _HASH >> np.uint64(36) & np.uint64(size - 1)


@inlined_kernel
def _bisect(entries: ndarray, low: Integer, high: Integer, entry: Integer) -> Integer:
    while low < high:
        middle = (low + high) >> 1
        below = entries[np.uint64(middle)] < entry
        low, high = (middle + 1 if below else low), (high if below else middle)
    return low


@kernel
def _with_room(array: ndarray, used: int, room: int) -> ndarray:
    if used + room <= len(array):
        return array
    larger = np.empty((2 * (used + room), *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger


@kernel
def _end_words(
    network: LexiconNetwork,
    lm: Histories,
    limits: Limits,
    floor: float,
    tokens: ndarray,
    count: int,
) -> tuple[int, float]:
    """Append a token for each word that can end. Returns their end, and their best score."""
    first, arcs, starts, entries = network.first, network.arcs, lm.first, lm.entries
    end, best = count, -math.inf
    for index in range(count):
        token = tokens[index]
        for arc in range(first[2 * token.state], first[2 * token.state + 1]):
            if token.score + arcs[arc].weight <= floor and token.branch != NONE:
                continue  # the look-ahead is a bound on the word's probability
            entry, history, paid = np.int64(arcs[arc].label), np.int64(token.history), 0.0
            gram = entry
            while history != NO_HISTORY:
                low, high = np.int64(starts[history]), np.int64(starts[history + 1])
                found = _bisect(entries, low, high, entry)
                if found < high and entries[found] == entry:
                    gram = found
                    break
                paid, history = paid + lm.log_backoffs[history], np.int64(lm.shorter[history])
            score = token.score - token.ahead + arcs[arc].weight
            score += limits.lm_scale * (paid + lm.log_probabilities[gram])
            if score > floor:
                best, new = max(best, score), tokens[end]
                floor, end = max(floor, best - limits.word_beam), end + 1
                new.state, new.history, new.score = arcs[arc].target, lm.successors[gram], score
                new.ahead, new.branch, new.trace = 0.0, NONE, token.trace
                new.link = lm.words[entry]
                new.words = _bucket(token.words, new.link + 1, 1 << 28)
    return end, best


@kernel
def _emit(
    network: LexiconNetwork,
    lm: Histories,
    limits: Limits,
    cache: ndarray,
    scores: ndarray,
    beam: float,
    old: ndarray,
    new: ndarray,
    buckets: ndarray,
) -> tuple[int, float]:
    """Move the tokens a frame on. Returns how many there are, and the best score."""
    first, arcs, _, branches, unigrams = network
    starts, entries, log_probabilities = lm.first, lm.entries, lm.log_probabilities
    log_backoffs, shorter, n_best = lm.log_backoffs, lm.shorter, limits.n_best
    count, floor, width = 0, np.float32(-math.inf), np.float32(beam)
    best, scale = floor, np.float32(limits.lm_scale)
    for token in old:
        for number in range(first[2 * token.state + 1], first[2 * token.state + 2]):
            arc, ahead = arcs[number], token.ahead
            score = token.score + arc.weight + scores[arc.label]
            if score <= floor and (arc.branch != NONE or token.branch == NONE):
                continue  # looking further ahead would only lower it
            if arc.branch != token.branch:
                ahead = np.float32(0)
                if arc.branch != NONE:
                    low, high = branches[arc.branch, 0], branches[arc.branch, 1]
                    history, paid, ahead = np.int64(token.history), ahead, np.float32(-math.inf)
                    while history != NO_HISTORY:
                        start, stop = np.int64(starts[history]), np.int64(starts[history + 1])
                        key, is_long = history << 32 | arc.branch, stop - start > _WORTH_CACHING
                        cached = cache[_bucket(history, arc.branch, _CACHE_SIZE)]
                        if is_long and cached.key == key:
                            own = cached.best
                        else:
                            own, gram = np.float32(-math.inf), _bisect(entries, start, stop, low)
                            while gram < stop and entries[np.uint64(gram)] < high:
                                own, gram = max(own, log_probabilities[np.uint64(gram)]), gram + 1
                            if is_long:
                                cached.key, cached.best = key, own
                        ahead, paid = max(ahead, paid + own), paid + log_backoffs[history]
                        history = np.int64(shorter[history])
                    ahead = scale * max(ahead, paid + unigrams[arc.branch])
                score += ahead - token.ahead
            if not score > floor:
                continue
            if score > best:
                best, floor = score, score - width

            # Take the place of the token with the same words, or of the worst if there are enough.
            bucket = _bucket(token.history, arc.target, len(buckets))
            other, slot, lowest, rivals = buckets[bucket], count, math.inf, 0
            while other != NONE and rivals < n_best:
                rival = new[np.uint32(other)]
                if rival.state == arc.target and rival.history == token.history:
                    rivals += n_best if rival.words == token.words else 1
                    if rival.words == token.words or rival.score < lowest:
                        slot, lowest = other, rival.score
                other = rival.link
            if rivals < n_best:
                added = new[np.uint64(count)]
                added.state, added.history, added.link = arc.target, token.history, buckets[bucket]
                added.ahead, added.branch, added.score = ahead, arc.branch, score
                added.trace, added.words = token.trace, token.words
                buckets[bucket] = count
                count += 1
            elif score > lowest:
                loser = new[np.uint64(slot)]
                loser.score, loser.trace, loser.words = score, token.trace, token.words
    return count, float(best)


@kernel
def _needed_beam(tokens: ndarray, best: float, beam: float, most: int) -> float:
    """The beam that leaves about `most` tokens."""
    if len(tokens) <= most:
        return beam
    step = min(beam, best - tokens["score"].min()) / _BINS + 1e-6
    bins = np.zeros(_BINS + 1, np.int64)
    for token in tokens:
        bins[int(min((best - token.score) / step, _BINS))] += 1
    for index in range(_BINS):
        most -= bins[index]
        if most < 0:
            return max(index, 1) * step
    return beam


@kernel
def _advance(
    network: LexiconNetwork,
    lm: Histories,
    limits: Limits,
    cache: ndarray,
    scores: ndarray,
    mixtures: PackedMixtures,
    tokens: ndarray,
    traces: ndarray,
    used: int,
    width: float,
) -> tuple[ndarray, ndarray, int, float, float]:
    first, count, gain = network.first, len(tokens), 0.0
    new, buckets = np.empty(0, tokens.dtype), np.empty(0, np.int32)
    for time, frame in enumerate(scores):
        word_arcs = moves = 0
        for token in tokens[:count]:
            word_arcs += first[2 * token.state + 1] - first[2 * token.state]
            moves += first[2 * token.state + 2] - first[2 * token.state + 1]
        tokens = _with_room(tokens, count, word_arcs)
        end, best = _end_words(network, lm, limits, -width, tokens, count)
        traces = _with_room(traces, used, end - count)
        for token in tokens[count:end]:
            if token.score > best - limits.word_beam:
                traces[used, 0], traces[used, 1] = token.trace, token.link
                token.trace, used = used, used + 1
                moves += first[2 * token.state + 2] - first[2 * token.state + 1]
                tokens[count], count = token, count + 1

        size = 1 << int(math.log2(4 * count + 256))
        new, buckets = _with_room(new, 0, moves), _with_room(buckets, 0, size)
        buckets[:size] = NONE
        beam, old = min(limits.beam, _SLACK * width), tokens[:count]
        if len(mixtures.terms):
            score_reachable(network, old, mixtures, time, frame)
        reached, best = _emit(network, lm, limits, cache, frame, beam, old, new, buckets[:size])
        width = _needed_beam(new[:reached], best, beam, limits.max_active * limits.n_best)
        tokens, count, gain = _with_room(tokens, 0, reached), 0, gain + best
        for token in new[:reached]:
            token.score -= best
            tokens[count] = token
            if token.score == 0:  # the best goes first, which narrows the next frame's beam early
                tokens[count], tokens[0] = tokens[0], token
            count += token.score > -width
    return tokens[:count], traces, used, width, gain
