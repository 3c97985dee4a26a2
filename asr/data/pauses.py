"""Cutting a long recording into pieces that can be decoded one by one."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy import ndarray

from asr.data.levels import frame_powers, frame_size
from asr.errors import AsrError

_PAUSE_FRAMES = 20  # of 10 ms; the closure of a stop is shorter
_SHORTEST_PIECE, _USUAL_PIECE = 1 / 30, 1 / 3  # of the longest
_PAUSE_LEVEL = 0.25  # of the way from the background up to speech, in dB


def split_at_pauses(
    blocks: Iterable[ndarray], sample_rate: int, longest: float = 30.0
) -> Iterator[tuple[int, ndarray]]:
    """Yield pieces of up to `longest` seconds, each after the index of its first sample.

    Together they hold every sample once. How the blocks divide the recording makes no difference.
    """
    if not 1 <= longest < np.inf:
        raise AsrError(f"The longest piece of a recording must be 1 s or more, not {longest}.")
    size = int(longest * sample_rate)
    pending, count, first = [], 0, 0
    for block in blocks:
        pending.append(block)
        if (count := count + len(block)) > size:
            rest = np.concatenate(pending)
            while len(rest) > size:
                cut = _cut(rest[:size], sample_rate)
                yield first, rest[:cut]
                first, rest = first + cut, rest[cut:]
            pending, count = [rest], len(rest)
    if count:
        yield first, np.concatenate(pending)


def _cut(samples: ndarray, sample_rate: int) -> int:
    """The middle of the longest pause, or else of the quietest stretch."""
    powers = frame_powers(np.diff(samples), sample_rate)  # the difference hides hum and offsets
    total = len(powers)
    pauses = [
        (start > 0 and middle >= _USUAL_PIECE * total, end - start, middle)
        for start, end in _quiet_runs(powers)
        if end - start >= _PAUSE_FRAMES
        and (middle := (start + end) // 2) >= _SHORTEST_PIECE * total
    ]
    if pauses:
        return int(max(pauses)[-1]) * frame_size(sample_rate)
    stretches = np.convolve(powers, np.ones(_PAUSE_FRAMES), "valid")[int(_USUAL_PIECE * total) :]
    # Counted from the end, so that unbroken silence gives long pieces.
    return int(total - _PAUSE_FRAMES // 2 - stretches[::-1].argmin()) * frame_size(sample_rate)


def _quiet_runs(powers: ndarray) -> ndarray:
    """(runs, 2): the first frame of each, and the frame after its last."""
    smooth = np.convolve(np.pad(powers, 2, "edge"), np.ones(5), "valid")
    audible = smooth[smooth > 1e-9 * smooth.max()]  # digital silence is not the background
    if not len(audible):
        return np.empty((0, 2), int)
    background, speech = np.percentile(audible, [2, 99])
    contrast = speech / background
    # Where the level hardly varies, the background was not found.
    quiet = smooth <= background * (max(2.0, contrast**_PAUSE_LEVEL) if contrast > 4 else 0.5)
    return np.flatnonzero(np.diff(quiet, prepend=False, append=False)).reshape(-1, 2)
