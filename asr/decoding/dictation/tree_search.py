"""One-pass beam search over a lexicon network, with a copy of it for each live history.

The copies exist only as tokens, which a hash table merges by state and history. A token's score
includes its look-ahead: the best probability, after its history, of any word that it can become.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.dictation.active_scores import ALL_SCORED, PackedMixtures, score_reachable
from asr.decoding.dictation.lexicon_network import START, LexiconNetwork
from asr.decoding.dictation.search_lm import NO_HISTORY, Histories, bisect
from asr.decoding.traces import Ending, Integer, StepLabels, Traces, collected, hashed, record
from asr.hmm.compiled import NONE
from asr.support.compiled import inlined_kernel, kernel, with_room

_TOKEN = np.dtype(
    [
        ("state", "u4"),
        ("history", "u4"),
        ("score", "f4"),  # relative to the best of the frame before
        ("ahead", "f4"),
        ("branch", "i4"),
        ("words", "u4"),  # a hash of the sentence so far
        ("next", "i4"),  # token in its bucket
        ("trace", "i4"),  # this and the rest make its next step
        ("arc", "i4"),
        ("rival", "i4"),
        ("own", "f4"),  # the frame's score, or the log probability of the word that it has named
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
    lm_scale: float
    rivals: bool  # whether the losers that a lattice needs are kept


class TreeSearch:
    """The search through one utterance, which can be fed and asked at any time."""

    def __init__(self, network: LexiconNetwork, lm: Histories, start: int, limits: Limits) -> None:
        self.network, self.lm, self.limits = network, lm, limits
        self._tokens = np.array([(START, start, 0, 0, NONE, 0, NONE, NONE, NONE, NONE, 0)], _TOKEN)
        self._traces = Traces(partial(_labels, network))
        self._cache = np.full(_CACHE_SIZE, NONE, _CACHED)
        self._offset, self._width = 0.0, limits.beam

    def advance(self, scores: ndarray, mixtures: PackedMixtures = ALL_SCORED) -> None:
        """Go on through (frames, units) float32 scores, which `mixtures` fill in as needed."""
        traces = self._traces
        state = self._tokens, traces.steps, traces.used, self._width, self._offset
        self._tokens, traces.steps, traces.used, self._width, self._offset = _advance(
            self.network, self.lm, self.limits, self._cache, scores, mixtures, *state
        )
        traces.note(scores)

    def ending(self) -> Ending | None:
        """The paths that end here, unless all were pruned."""
        tokens = self._tokens[self._tokens["trace"] != NONE]
        language = self.lm.log_finals[tokens["history"]]
        scores = tokens["score"].astype(float) + self.network.finals[tokens["state"]]
        scores += self._offset + self.limits.lm_scale * language.astype(float)
        return self._traces.ended(tokens["trace"], scores, language)

    def so_far(self) -> list[int]:
        """The words of the best token."""
        if not len(self._tokens):
            return []
        words = self._traces.path(
            int(self._tokens["trace"][self._tokens["score"].argmax()]), 0
        ).words
        return words[words != NONE].tolist()


def _labels(network: LexiconNetwork, steps: ndarray) -> StepLabels:
    is_end, marks = steps["arc"] == NONE, network.marks[steps["arc"]]
    label = network.arcs["label"][steps["arc"]].astype(np.int32)
    names, word = marks["names"] & ~is_end, np.full(len(steps), NONE)
    word[names] = network.entries["word"][label[names]]
    emits = ~(names | is_end)
    unit, language = np.where(emits, label, NONE), np.where(emits, 0, steps["own"])
    return StepLabels(unit, marks["hmm"], word, marks["begins"] | is_end, language)


@inlined_kernel
def _bucket(first: Integer, second: Integer, size: int) -> np.uint64:
    key = np.uint64(first) << np.uint64(32) | np.uint64(second)
    return (key ^ key >> np.uint64(29)) * _HASH >> np.uint64(36) & np.uint64(size - 1)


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
    first, arcs, unigrams = network.first, network.arcs, network.entries
    starts, entries, log_probabilities, successors, shorter, log_backoffs, _, _ = lm
    end, best = count, -math.inf
    for index in range(count):
        token = tokens[index]
        for arc in range(first[2 * token.state], first[2 * token.state + 1]):
            if token.score + arcs[arc].weight <= floor and token.branch != NONE:
                continue  # the look-ahead is a bound on the word's probability
            # This is `backed_off`, whose references to arrays would cost more than its work.
            label, history, gram, language = arcs[arc].label, np.int64(token.history), NONE, 0.0
            while history != NO_HISTORY:
                low, high = np.int64(starts[history]), np.int64(starts[history + 1])
                found = bisect(entries, low, high, np.int64(label))
                if found < high and entries[found] == label:
                    gram = found
                    break
                language, history = language + log_backoffs[history], np.int64(shorter[history])
            entry = unigrams[label]
            language += entry.log_probability if gram == NONE else log_probabilities[gram]
            score = token.score - token.ahead + arcs[arc].weight + limits.lm_scale * language
            if score > floor:
                best, new = max(best, score), tokens[end]
                floor, end = max(floor, best - limits.word_beam), end + 1
                new.history = entry.successor if gram == NONE else successors[gram]
                new.state, new.score, new.ahead, new.branch = arcs[arc].target, score, 0.0, NONE
                new.trace, new.arc, new.rival, new.own = token.trace, arc, NONE, language
                new.words = hashed(token.words, entry.word)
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
    steps: ndarray,
    used: int,
    offset: float,
) -> tuple[int, float, int]:
    """Move the tokens a frame on. Returns their number, the best score, and the steps used."""
    first, arcs, branches, unigrams = (
        network.first,
        network.arcs,
        network.branches,
        network.unigrams,
    )
    starts, entries, log_probabilities = lm.first, lm.entries, lm.log_probabilities
    log_backoffs, shorter, rivals = lm.log_backoffs, lm.shorter, limits.rivals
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
                            own, gram = np.float32(-math.inf), bisect(entries, start, stop, low)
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

            bucket = _bucket(token.history, arc.target, len(buckets))
            slot = buckets[bucket]
            while slot != NONE:
                held = new[np.uint32(slot)]
                if held.state == arc.target and held.history == token.history:
                    break
                slot = held.next
            held = new[np.uint64(count if slot == NONE else slot)]
            if slot == NONE:
                held.state, held.history, held.next = arc.target, token.history, buckets[bucket]
                held.ahead, held.branch = ahead, arc.branch
                held.rival, held.own = NONE, scores[arc.label]
                buckets[bucket], count = count, count + 1
            elif rivals and held.words != token.words and held.score > floor:
                record(
                    steps[np.uint64(used)], held, held.own, offset + min(score, held.score) - ahead
                )
                if score <= held.score:
                    steps[np.uint64(used)].previous, steps[np.uint64(used)].arc = (
                        token.trace,
                        number,
                    )
                held.rival, used = used, used + 1
            if slot == NONE or score > held.score:
                held.score, held.words, held.trace, held.arc = (
                    score,
                    token.words,
                    token.trace,
                    number,
                )
    return count, float(best), used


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
    steps: ndarray,
    used: int,
    width: float,
    offset: float,
) -> tuple[ndarray, ndarray, int, float, float]:
    first, count = network.first, len(tokens)
    new, buckets = np.empty(0, tokens.dtype), np.empty(0, np.int32)
    for time, frame in enumerate(scores):
        word_arcs = moves = 0
        for token in tokens[:count]:
            word_arcs += first[2 * token.state + 1] - first[2 * token.state]
            moves += first[2 * token.state + 2] - first[2 * token.state + 1]
        tokens, within_words = with_room(tokens, count, word_arcs), count
        end, best = _end_words(network, lm, limits, -width, tokens, count)
        for token in tokens[count:end]:
            if token.score > best - limits.word_beam:
                moves += first[2 * token.state + 2] - first[2 * token.state + 1]
                tokens[count], count = token, count + 1
        room = count - within_words + moves
        if used + room > len(steps):
            roots = tokens["trace"][:count].copy()
            steps, used = collected(steps, used, roots, room)
            tokens["trace"][:count] = roots
        for token in tokens[within_words:count]:
            record(steps[np.uint64(used)], token, token.own, offset + token.score)
            token.trace, used = used, used + 1

        size = 1 << int(math.log2(4 * count + 256))
        new, buckets = with_room(new, 0, moves), with_room(buckets, 0, size)
        buckets[:size] = NONE
        beam, old = min(limits.beam, _SLACK * width), tokens[:count]
        if len(mixtures.terms):
            score_reachable(network, old, mixtures, time, frame)
        reached, best, used = _emit(
            network, lm, limits, cache, frame, beam, old, new, buckets[:size], steps, used, offset
        )
        width = _needed_beam(new[:reached], best, beam, limits.max_active)
        tokens, count, offset = with_room(tokens, 0, reached), 0, offset + best
        for token in new[:reached]:
            token.score -= best
            record(steps[np.uint64(used)], token, token.own, offset + token.score - token.ahead)
            token.trace = used
            tokens[count] = token
            if token.score == 0:  # the best goes first, which narrows the next frame's beam early
                tokens[count], tokens[0] = tokens[0], token
            count, used = count + (token.score > -width), used + (token.score > -width)
    return tokens[:count], steps, used, width, offset
