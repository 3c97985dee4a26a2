"""Reading a CTC model's letters or phones as they come, with no vocabulary."""

import heapq
import math
from itertools import groupby
from typing import Any, cast

import numpy as np
from numpy import ndarray

from asr.decoding.continuous import SentenceDecoder
from asr.decoding.graph_search import Scores
from asr.decoding.hypothesis import Hypothesis, Span
from asr.hmm.ctc import CtcTopology
from asr.hmm.hmm_set import HmmSet
from asr.text.lm.ngrams import UNKNOWN


class FreeSpelling(SentenceDecoder):
    """Its best sentence is that of greedy decoding. The others are the next best paths' texts."""

    keeps_lattices = False

    def follower(self, hmms: HmmSet) -> "_Greedy":
        return _Greedy(cast(CtcTopology, hmms))

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        ctc = cast(CtcTopology, hmms)
        whole = np.concatenate(list(scores()))[:, : len(ctc.tokens)]
        return [
            Hypothesis(words_in(units, whole, ctc), score)
            for score, units in _best_paths(whole, ctc, self.n_best)
        ]


class _Greedy:
    def __init__(self, ctc: CtcTopology) -> None:
        self._ctc, self._scores = ctc, np.empty((0, len(ctc.tokens)), np.float32)

    def advance(self, scores: ndarray) -> None:
        self._scores = np.concatenate([self._scores, scores[:, : len(self._ctc.tokens)]])

    def so_far(self) -> list[str]:
        return [word.label for word in words_in(self._scores.argmax(1), self._scores, self._ctc)]


def words_in(units: ndarray, scores: ndarray, ctc: CtcTopology) -> list[Span]:
    """What (frames,) units spell. A word is as sure as its least sure letter.

    Nothing marks the words among phones, so each phone stands alone.
    """
    words, start, is_open = list[Span](), 0, False
    for unit, run in groupby(units.tolist()):
        end = start + len([*run])
        if letter := ctc.tokens[unit]:
            if not is_open:
                words.append(Span("", start, end))
            word, is_open = words[-1], not ctc.has_phones
            word.label, word.end = word.label + letter, end
            word.parts.append(Span(letter, start, end))
            word.confidence = min(word.confidence, math.exp(scores[start:end, unit].max()))
        elif unit == ctc.delimiter != ctc.blank:
            is_open = False
        start = end
    return words


def spell_out(word: Span, scores: ndarray, ctc: CtcTopology) -> None:
    """Give an unknown word the letters that were heard, in the case of most other words."""
    units, allowed = np.full(len(scores), ctc.blank), np.r_[ctc.letters, ctc.blank]
    units[word.start] = allowed[scores[word.start, allowed[:-1]].argmax()]
    units[word.start + 1 : word.end] = allowed[scores[word.start + 1 : word.end, allowed].argmax(1)]
    heard, others = words_in(units, scores, ctc), {*ctc.words[:100]} - {UNKNOWN}
    word.parts = [part for each in heard for part in each.parts]
    word.label = "".join(part.label for part in word.parts)
    word.confidence = min(each.confidence for each in heard)
    if 2 * sum(map(str.islower, others)) > len(others) and not ctc.has_phones:
        word.label = word.label.lower()


def _best_paths(scores: ndarray, ctc: CtcTopology, count: int) -> list[tuple[float, ndarray]]:
    """The best paths with different texts, each as its score and (frames,) units."""
    if count == 1:
        return [(float(scores.max(1).sum()), scores.argmax(1))]
    texts = [f"{token} " if token and ctc.has_phones else token for token in ctc.tokens]
    # By text and last unit: a score, and the units as a linked list.
    paths: dict[tuple[str, int], tuple[float, Any]] = {("", ctc.blank): (0.0, None)}
    for frame, likeliest in zip(scores.tolist(), (-scores).argsort(1)[:, : count + 1], strict=True):
        longer: dict[tuple[str, int], tuple[float, Any]] = {}
        for (text, last), (score, trail) in paths.items():
            for unit in likeliest.tolist():
                ends_word = unit == ctc.delimiter != ctc.blank and text[-1:].strip()
                added = "" if unit == last else " " if ends_word else texts[unit]
                if score + frame[unit] > longer.get((text + added, unit), (-math.inf,))[0]:
                    longer[text + added, unit] = score + frame[unit], (unit, trail)
        paths = dict(heapq.nlargest(4 * count, longer.items(), lambda path: path[1][0]))
    found: dict[str, tuple[float, ndarray]] = {}
    for (text, _), (score, trail) in paths.items():
        units = np.empty(len(scores), int)
        for index in reversed(range(len(units))):
            units[index], trail = trail
        found.setdefault(text.strip(), (score, units))
    return [*found.values()][:count]
