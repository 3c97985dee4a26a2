"""Whether a sentence was really said, or only forced on Whisper by the grammar."""

import math
import unicodedata
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.text.edits import distance
from asr.text.normalisation import normalise

_ENOUGH_GAIN, _WORST_DROP = 15.0, 10.0  # nats; a long sentence has no more to show for itself


class Evidence(NamedTuple):
    """All but the last are in nats."""

    lag: float  # the most by which one of its tokens lies below Whisper's own choice
    gain: float  # by which the sound makes it likelier than silence does
    drop: float  # the most by which the sound makes one of its tokens less likely
    loss: float  # beside Whisper's own transcript, as a share of how unsure that is
    edits: float  # the log of the number of letters in which the two differ

    @property
    def odds(self) -> float:
        """The log odds that it was said."""
        return float(np.dot(self, _WEIGHTS)) + _BIAS


# A logistic regression on dev recordings in three languages, by whisper-base and whisper-small,
# under grammars with and without their words. It is the same for every size and language.
_WEIGHTS, _BIAS = Evidence(lag=-0.64, gain=0.67, drop=-1.98, loss=-0.99, edits=-2.12), 3.15

# A recording that someone has cut out is likelier to be a sentence than a piece of a stream is.
CLIP_ODDS = 1.5


def evidence_of(
    scores: ndarray, unheard: ndarray, best: ndarray, total: float, own: float, edits: int
) -> Evidence:
    """
    Args:
        scores: (tokens,) log probabilities of a sentence, and `unheard` the same for silence.
        best: (tokens,) those of the likeliest token in each one's place.
        total: that of all its spellings, and `own` that of Whisper's own transcript.
    """
    return Evidence(
        float((best - scores).max()),
        min(total - float(unheard.sum()), _ENOUGH_GAIN),
        float(np.clip((unheard - scores).max(), 0, _WORST_DROP)),
        max(0.0, own - total) / (2 - own),
        math.log1p(edits),
    )


def edits_between(first: str, second: str, language: str | None) -> int:
    """In the letters of the spoken words, without their accents."""

    def letters(text: str) -> str:
        spoken = unicodedata.normalize("NFD", normalise(text, language or "en").casefold())
        return "".join(filter(str.isalnum, spoken))

    return 0 if first == second else distance(letters(first), letters(second))
