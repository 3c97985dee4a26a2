"""Turning the signs that a word is right into the probability that it is."""

import math
from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from asr.decoding.base import Hypothesis
from asr.support.stored import Stored

# Whether more of each column of `evidence` speaks for a word, or against it.
SIGNS = (1, 1, -1, 1, -1, 1)
_SUREST = 1e-15


def evidence(found: Hypothesis) -> ndarray:
    """(words, 6): the decoder's own log odds, the `Fit`, the sentence's misfit, the log length."""
    rows = []
    for word in found.words:
        odds = math.log(max(word.confidence, _SUREST) / max(1 - word.confidence, _SUREST))
        rows.append([math.asinh(odds), *word.fit, found.misfit, math.log(word.end - word.start)])
    return np.array(rows, float).reshape(-1, len(SIGNS))


class Calibration(Stored):
    """A logistic regression on `evidence`. Its order is part of the model format.

    Args:
        centres: of each column among right words, and `scales` their deviations.
        impostors: the confidences that it gave to sounds that should be rejected.
    """

    def __init__(
        self,
        centres: Sequence[float],
        scales: Sequence[float],
        weights: Sequence[float],
        bias: float,
        impostors: Sequence[float] = (),
    ) -> None:
        super().__init__()
        self.centres, self.scales, self.weights = list(centres), list(scales), list(weights)
        self.bias, self.impostors = bias, list(impostors)

    def standardised(self, rows: ndarray) -> ndarray:
        """Far values are drawn in, since noise can lie a hundred deviations from speech."""
        return np.arcsinh((rows - self.centres) / self.scales)

    def probabilities(self, rows: ndarray) -> ndarray:
        return np.exp(-np.logaddexp(0, -(self.standardised(rows) @ self.weights + self.bias)))

    def forward(self, ranked: Sequence[Hypothesis], exclusive: bool = False) -> None:
        """Replace the words' confidences.

        Args:
            exclusive: whether at most one of the hypotheses can have any word right.
        """
        left = 1.0
        for found in ranked:
            for word, own in zip(found.words, self.probabilities(evidence(found)), strict=True):
                word.confidence = min(float(own), left)
            left -= max((word.confidence for word in found.words), default=0.0) * exclusive
