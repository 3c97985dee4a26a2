"""Telling a bark or a sneeze from a word. Whisper writes something for either."""

import math
from collections.abc import Callable

import numpy as np
from numpy import ndarray

from asr.decoding.whisper.heard import Heard

_CLEAR = 0.9  # the detector's probability
_ENOUGH = 40  # of its frames that are so clear, from which Whisper is not asked
_TOKENS = 14  # of its transcript; later ones may be a loop, of which it is very sure
_LEAST_ODDS = 1.1  # nats; higher also drops single words in loud noise


def is_noise(speech: ndarray, hear: Callable[[], Heard]) -> bool:
    """By the detector's (frames,) `speech`, Whisper's token for none, and its doubt in words."""
    if (clear := int((speech > _CLEAR).sum())) >= _ENOUGH:
        return False
    heard = hear()
    silence, text = min(heard.no_speech(), -1e-6), heard.greedily(_TOKENS)
    odds = math.log(clear + 0.5) + np.log(-np.expm1(silence)) - silence
    return bool(odds + text.score / len(text.tokens) < _LEAST_ODDS)
