"""Turning down whatever is far louder than some speech, since features follow the loudest frame."""

import numpy as np
from numpy import ndarray

from asr.media.detector import HOP, stretches
from asr.recognition.segment import SHORT_PAUSE
from asr.recognition.sound import Sound

_FAR_LOUDER = 60.0  # in power
_LAG = 3  # frames, that the detector may take to notice a word
_PHRASE = 0.35  # seconds; a faint syllable beside a loud word is more likely in the background


def levelled(sound: Sound, start: float, end: float) -> ndarray:
    """Its (samples,) between two times, unchanged unless they need it."""
    samples, powers = sound.samples(start, end), sound.powers(start, end)
    times = stretches(sound.speech(start, end), SHORT_PAUSE)
    spans = [slice(round(first / HOP), round(last / HOP)) for first, last in times]
    phrases = [powers[own].max() for own in spans if (own.stop - own.start) * HOP >= _PHRASE]
    if not phrases or powers.max() <= _FAR_LOUDER * (faintest := min(phrases)):
        return samples
    # Other sound goes far below the faintest speech, and louder speech comes down to it.
    wanted = np.where(
        powers > _FAR_LOUDER * faintest, faintest / _FAR_LOUDER / powers.max(), np.nan
    )
    for own in spans:
        wanted[max(0, own.start - _LAG) : own.stop] = min(1, 2 * faintest / powers[own].max())
    (known,) = np.nonzero(~np.isnan(wanted))
    edges = (known[:, None] + [0, 1]).ravel() * HOP * sound.sample_rate
    logs = np.interp(np.arange(len(samples)), edges, np.log(wanted[known]).repeat(2))
    return ((samples - samples.mean()) * np.exp(logs / 2)).astype(np.float32)
