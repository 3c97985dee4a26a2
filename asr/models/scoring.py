"""What a search asks of an acoustic model, in any runtime."""

from collections.abc import Iterator
from typing import NamedTuple

from numpy import ndarray

from asr.support.parts import Array

_CHUNK, _MARGIN = 3000, 96  # frames; the margin covers a network's context in whole steps


class PackedMixtures(NamedTuple):
    """Gaussian mixtures, for a search that scores only those that it reaches."""

    terms: ndarray  # (frames, terms)
    coefficients: ndarray  # (Gaussians, terms), with the log weights included
    first: ndarray  # (units + 1,) Gaussian of each


class Acoustic:
    gives_posteriors = False  # in place of likelihoods

    def scores(self, frames: Array, start: int = 0, end: int | None = None) -> ndarray:
        """A span of one utterance's (frames, dims), to (frames, units) float32."""
        raise NotImplementedError

    def packed(self, frames: Array) -> PackedMixtures | None:
        """None unless scoring on demand would be quicker."""
        return None


class Scored(Acoustic):
    """Stands for a model that has given one utterance these (frames, units) scores."""

    def __init__(self, given: ndarray) -> None:
        self.given = given

    def scores(self, frames: Array, start: int = 0, end: int | None = None) -> ndarray:
        return self.given[start:end]


def score_chunks(acoustic: Acoustic, frames: Array) -> Iterator[ndarray]:
    for start in range(0, len(frames), _CHUNK):
        lead = min(start, _MARGIN)
        yield acoustic.scores(frames, start - lead, start + _CHUNK + _MARGIN)[lead : lead + _CHUNK]
