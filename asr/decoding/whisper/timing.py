"""When words were said, going by where the decoder listened as it wrote them."""

from itertools import pairwise

import numpy as np
from numpy import ndarray

from asr.media.detector import HOP, SPEECH, stretches

FRAME = 0.02  # seconds

_LEAD = 0.06  # seconds that the detector takes to notice speech
NEAR = 0.3  # seconds; a longer gap is a pause
_CLICK = 0.15  # seconds; no word is so short
_FAINT, _BREATH = 10**-3.5, 1e-4  # of the power of a clip's loudest frame: a frame's, a stretch's


def spoken_frames(samples: ndarray, sample_rate: int, speech: ndarray) -> ndarray:
    """The frames in which words may lie, by the detector's probabilities. There is always one."""
    if not (frames := len(samples) // (size := round(FRAME * sample_rate))):
        return np.zeros(1, int)
    times = (np.arange(frames) + 0.5) * FRAME
    near = [speech.take(((times + lead) / HOP).astype(int), mode="clip") for lead in (0, _LEAD)]
    powers = samples[: frames * size].reshape(frames, size).var(1)
    is_loud = powers >= _FAINT * powers.max()
    found = np.flatnonzero((np.maximum(*near) >= SPEECH) & is_loud)
    return found if len(found) else np.flatnonzero(is_loud)


def phrases_in(samples: ndarray, sample_rate: int, speech: ndarray) -> list[tuple[float, float]]:
    """The seconds at which the speech between pauses starts and ends, without clicks or breaths."""
    size, speech = round(HOP * sample_rate), speech.copy()
    powers = np.pad(samples, (0, size * len(speech)))[: size * len(speech)].reshape(-1, size).var(1)
    for start, end in stretches(speech, NEAR):
        own = slice(round(start / HOP), round(end / HOP))
        if end - start < _CLICK or powers[own].max() < _BREATH * powers[speech >= SPEECH].max():
            speech[own] = 0
    return stretches(speech, 2 * NEAR)


def without_long_pauses(spoken: ndarray, frames: int) -> ndarray:
    """Those near the spoken ones. Whisper takes a long pause for the end of what is said."""
    every, near = np.arange(frames), round(NEAR / FRAME)
    return every[
        np.searchsorted(spoken, every - near) < np.searchsorted(spoken, every + near, "right")
    ]


def word_frames(attention: ndarray, spoken: ndarray) -> list[tuple[int, int]]:
    """Each word's first frame and the one after its last. They are in order, and none is empty.

    Args:
        attention: (words, spoken frames), each the mean over its tokens.
    """
    if len(spoken) < len(attention):
        return [*pairwise(range(spoken[0], spoken[0] + len(attention) + 1))]
    shares = attention / attention.sum(0).clip(1e-12)
    totals = np.c_[np.zeros(len(shares)), np.log(shares + 0.01).cumsum(1)]
    best, starts = np.r_[0, np.full(len(spoken), -np.inf)], []
    for total in totals:
        gains = best - total
        peaks = np.maximum.accumulate(gains)
        starts.append(np.maximum.accumulate(np.where(gains == peaks, np.arange(len(gains)), 0)))
        best = np.r_[-np.inf, peaks[:-1] + total[1:]]
    edges = [len(spoken)]
    for start in reversed(starts):
        edges.insert(0, int(start[edges[0] - 1]))
    return [_longest_run(spoken[start:end]) for start, end in pairwise(edges)]


def _longest_run(frames: ndarray) -> tuple[int, int]:
    """A word does not reach across a pause."""
    run = max(np.split(frames, np.flatnonzero(np.diff(frames) > NEAR / FRAME) + 1), key=len)
    return int(run[0]), int(run[-1]) + 1
