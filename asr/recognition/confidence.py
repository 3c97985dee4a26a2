"""The probability that a word is right, by which results are rejected.

Its main evidence is the misfit: how far the words' scores lie below those of a free search, which
may take any state in any frame. A logistic regression makes that a probability. It is then lowered
where the sound is unlike speech, or is only a piece of what its speaker says.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.hypothesis import Hypothesis
from asr.media.detector import HOP, SPEECH
from asr.recognition.sound import Sound

Calibrator = Callable[[Hypothesis], ndarray]  # gives its (words,) probabilities

# Whether more of each column of `evidence` speaks for a word, or against it.
SIGNS = (1, 1, -1, 1, -1, 1)
_SUREST = 1e-15

_EVEN_MARGIN = 0.15  # which stands for a threshold of one half
_EVEN_MISFIT, _SLOPE, _PRIOR = 0.36, 15.0, 3.6  # of the standard calibration
_WORD = 4  # phones, that the HMM of a whole word stands for
_BLANKS = 2.5  # by which they dilute a misfit in CTC, since they suit any word
_CLEAR_SPEECH = 0.9  # the detector's probability
_TRUST = (8, 13, 18, 30), (3.0, 0.4, 0.4, 2.5)  # at these SNRs, the powers of a lower one
_NEIGHBOURS = 0.1, 0.35  # seconds from a sentence's edge, between which speech would belong to it
_EVEN_SHARE = 0.2  # of such speech beside the sentence's own


def evidence(found: Hypothesis) -> ndarray:
    """(words, 6): the decoder's own log odds, the `Fit`, the sentence's misfit, the log length."""
    rows = []
    for word in found.words:
        odds = math.log(max(word.confidence, _SUREST) / max(1 - word.confidence, _SUREST))
        rows.append([math.asinh(odds), *word.fit, found.misfit, math.log(word.end - word.start)])
    return np.array(rows, float).reshape(-1, len(SIGNS))


class Logistic(NamedTuple):
    """A regression on `evidence`, whose order is part of the model format.

    Attributes:
        centres: of each column among right words, and `scales` their deviations.
    """

    centres: Sequence[float]
    scales: Sequence[float]
    weights: Sequence[float]
    bias: float

    def standardised(self, rows: ndarray) -> ndarray:
        """Far values are drawn in, since noise can lie a hundred deviations from speech."""
        return np.arcsinh((rows - self.centres) / self.scales)

    def probabilities(self, rows: ndarray) -> ndarray:
        return _logistic(self.standardised(rows) @ self.weights + self.bias)

    def __call__(self, found: Hypothesis) -> ndarray:
        return self.probabilities(evidence(found))


def standard(
    found: Hypothesis, has_phones: bool = True, has_blanks: bool = False, odds: float = 0.0
) -> ndarray:
    """The calibration of a model that has none for real speech under a grammar.

    Chance seldom matches many phones, so a longer sentence may fit worse.
    """
    misfits = np.array([word.fit.misfit for word in found.words]) * (_BLANKS if has_blanks else 1)
    phones = np.array([len(word.parts) for word in found.words]) * (1 if has_phones else _WORD)
    lead = _EVEN_MISFIT - misfits @ phones / max(phones.sum(), 1)
    odds += _SLOPE * lead * phones.sum() ** 0.5 - _PRIOR
    return _logistic(odds) * _logistic(_SLOPE * (2 * _EVEN_MISFIT - misfits))


def _logistic(odds: Any) -> ndarray:
    return np.exp(-np.logaddexp(0, -odds))


def calibrate(ranked: Sequence[Hypothesis], calibration: Calibrator, exclusive: bool) -> None:
    """Replace the words' confidences.

    Args:
        exclusive: whether at most one of the hypotheses can have any word right.
    """
    left = 1.0
    for found in ranked:
        for word, own in zip(found.words, calibration(found), strict=True):
            word.confidence = min(float(own), left)
        left -= max((word.confidence for word in found.words), default=0.0) * exclusive


def threshold_of(margin: float | None) -> float:
    """The threshold that a margin of the misfit stands for. None and infinity never reject."""
    return 0.0 if margin is None else 0.5 ** (max(margin, 0) / _EVEN_MARGIN) ** 2


def is_sentence(sound: Sound, start: float, end: float, within: tuple[float, float]) -> float:
    """The probability that the sound between two times is speech, and all that is being said.

    Args:
        within: the times outside which other speech does not count against it.
    """
    near, far = _NEIGHBOURS
    speech = float(sound.speech(start - far, end + far).max(initial=0))
    sides = (max(start - far, within[0]), start - near), (end + near, min(end + far, within[1]))
    # Talk in the background is fainter than the speaker, and counts for as much less.
    beside = HOP * sum(
        float(sound.loudness(*side, (start, end)) @ (sound.speech(*side) >= SPEECH))
        for side in sides
    )
    share = beside / max(end - start, HOP)
    # The detector is sure of clear speech, and often doubts speech in noise. But sound that hardly
    # rises above the noise is most likely part of it.
    trust = float(np.interp(sound.snr(start, end), *_TRUST))
    return min(1, speech / _CLEAR_SPEECH) ** trust * 0.5 ** (share / _EVEN_SHARE) ** 2
