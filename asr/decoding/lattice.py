"""The sentences that a search came near to choosing, as a graph of words without cycles."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from asr.support.compiled import kernel


class Links(NamedTuple):
    """Each is (links,), in rising order of target."""

    source: ndarray
    target: ndarray  # above the source
    word: ndarray  # of `str`, which is empty for a silence and for the end of the sentence
    acoustic: ndarray  # natural log scores
    language: ndarray  # natural log probabilities, unscaled
    trace: ndarray  # by which the search that made it finds its frames

    def at(self, rows: ndarray) -> "Links":
        return Links(*(column[rows] for column in self))


class Sentence(NamedTuple):
    score: float
    words: list[str]


@dataclass(frozen=True, eq=False)
class Lattice:
    """Every path leads from the first node to the last.

    Attributes:
        times: (nodes,) in frames within a search, and in seconds in a transcript.
    """

    times: ndarray
    links: Links
    lm_scale: float = 1.0
    word_penalty: float = 0.0

    @cached_property
    def scores(self) -> ndarray:
        """(links,) which add up to the score of a path."""
        penalties = self.word_penalty * (self.links.word != "")
        return self.links.acoustic + self.lm_scale * self.links.language - penalties

    @cached_property
    def posteriors(self) -> ndarray:
        """(links,) the probability of the paths through each."""
        # Frames are not independent, and the language's scale tells how much they overstate.
        logs, (source, target, *_) = self.scores / max(self.lm_scale, 1), self.links
        last = len(self.times) - 1
        forward = _totals(source, target, logs, 0, last + 1, True)
        backward = _totals(target[::-1], source[::-1], logs[::-1], last, last + 1, True)
        return np.exp(forward[source] + logs + backward[target] - forward[last]).clip(max=1)

    def posterior(self, word: str, time: float) -> float:
        """The probability that this word is being said at that time."""
        starts, ends = self.times[self.links.source], self.times[self.links.target]
        is_it = (self.links.word == word) & (starts <= time) & (time < ends)
        return min(float(self.posteriors @ is_it), 1.0)

    def sentences(self, most: int = 1) -> list[Sentence]:
        """The best first."""
        paths = islice(self.paths(), most)
        return [Sentence(score, [*filter(None, self.links.word[path])]) for score, path in paths]

    def paths(self) -> Iterator[tuple[float, list[int]]]:
        """The score and links of each sentence's best path, the best first: an A* search."""
        sources, targets, words = (column.tolist() for column in self.links[:3])
        nodes = len(self.times)
        best = _totals(self.links.source, self.links.target, self.scores, 0, nodes, False)
        # How much a path loses by a link. Sums of these are exact where sums of scores would drift.
        lags = (best[targets] - (best[sources] + self.scores)).tolist()
        first = self.links.target.searchsorted(np.arange(nodes + 1)).tolist()
        endings: dict[tuple[str, int], int] = {}  # a number for each sequence of last words
        waiting: list[tuple[float, int, int, int, Any]] = [(0.0, 0, nodes - 1, 0, ())]
        seen, order = set(), count(-1, -1)  # of equals, the newest goes first
        while waiting:
            lag, _, node, ending, trail = heapq.heappop(waiting)
            if (node, ending) in seen:
                continue
            seen.add((node, ending))
            for link in range(first[node], first[node + 1]):
                word = words[link]
                longer = endings.setdefault((word, ending), len(endings) + 1) if word else ending
                onward = sources[link], longer, (link, trail)
                heapq.heappush(waiting, (lag + lags[link], next(order), *onward))
            if node == 0:
                path: list[int] = []
                while trail:
                    link, trail = trail
                    path.append(link)
                yield float(best[-1]) - lag, path

    def timed(self, seconds: Callable[[float], float]) -> "Lattice":
        """Given when each frame starts."""
        frames, places = np.unique(self.times, return_inverse=True)
        return replace(self, times=np.array([*map(seconds, frames.tolist())])[places])

    def followed_by(self, others: Sequence["Lattice"]) -> "Lattice":
        """With an empty link across each pause."""
        times, parts, nodes = [self.times], [self.links], len(self.times)
        for other in others:
            pause = Links(*map(np.array, ([-1], [0], [""], [0.0], [0.0], [-1])))
            for links in (pause, other.links):
                parts.append(
                    links._replace(source=links.source + nodes, target=links.target + nodes)
                )
            times.append(other.times)
            nodes += len(other.times)
        links = Links(*map(np.concatenate, zip(*parts, strict=True)))
        return replace(self, times=np.concatenate(times), links=links)


@kernel
def _totals(
    source: ndarray, target: ndarray, scores: ndarray, start: int, nodes: int, add: bool
) -> ndarray:
    """(nodes,) the sum or the best of the paths from `start`, over links in the order of paths."""
    totals = np.full(nodes, -math.inf)
    totals[start] = 0.0
    for link in range(len(scores)):
        old, new = totals[target[link]], totals[source[link]] + scores[link]
        totals[target[link]] = np.logaddexp(old, new) if add else max(old, new)
    return totals
