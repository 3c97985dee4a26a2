"""Whether a sentence was really said, or only forced on Whisper by the grammar."""

import math
import unicodedata
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.text.edits import distance
from asr.text.normalisation import normalise

_ENOUGH_GAIN, _WORST_DROP = 8.0, 10.0  # nats


class Evidence(NamedTuple):
    """The first three are in nats. None grows with the words that Whisper agrees on."""

    lag: float  # the most by which one of its tokens lies below Whisper's own choice
    gain: float  # by which the sound makes it likelier than silence does, for each spoken token
    drop: float  # the most by which the sound makes one of its tokens less likely
    doubt: float  # how unsure Whisper is of its own transcript
    edits: float  # the share of letters in which the two differ

    @property
    def odds(self) -> float:
        """The log odds that it was said."""
        return float(np.dot(self, _WEIGHTS)) + _BIAS


# A logistic regression on dev recordings in two languages, near and across a room, under grammars
# with and without their words, and on synthetic near misses. It serves every size and language.
_WEIGHTS, _BIAS = Evidence(lag=-0.8, gain=0.67, drop=-0.63, doubt=1.84, edits=-5.5), -0.5

# A recording that someone has cut out is likelier to be a sentence than a piece of a stream is.
CLIP_ODDS = 1.0


def evidence_of(
    scores: ndarray, unheard: ndarray, best: ndarray, gain: float, own: float, edits: float
) -> Evidence:
    """
    Args:
        scores: (tokens,) log probabilities of a sentence, and `unheard` the same for silence.
        best: (tokens,) those of the likeliest token in each one's place.
        own: that of Whisper's own transcript.
    """
    drop = float(np.clip((unheard - scores).max(), 0, _WORST_DROP))
    lag = float((best - scores).max())
    return Evidence(lag, min(gain, _ENOUGH_GAIN), drop, math.log(2 - own), edits)


def edits_between(first: str, second: str, language: str | None) -> float:
    """From 0 to 1, in the letters of the spoken words, without their accents."""

    def letters(text: str) -> str:
        spoken = unicodedata.normalize("NFD", normalise(text, language or "en").casefold())
        return "".join(filter(str.isalnum, spoken))

    edits = 0 if first == second else distance(letters(first), letters(second))
    return edits / max(edits + len(first), 1)
