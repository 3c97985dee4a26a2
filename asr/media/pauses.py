"""Cutting a long recording into pieces that can be decoded one by one."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.media.levels import frame_powers, frame_size

_PAUSE_FRAMES = 20  # of 10 ms; the closure of a stop is shorter
_SHORTEST_PIECE, _USUAL_PIECE = 1 / 30, 1 / 3  # of the longest
_PAUSE_LEVEL = 0.25  # of the way from the background up to speech, in dB
_STEP = 25  # frames between looks for the end of a sentence
_SPEECH_OVER_PAUSE, _SPEECH_RANGE = 10.0, 500.0  # in power; the range is below the last sentence

LONGEST = 40.0  # seconds


class Piece(NamedTuple):
    first: int  # sample
    samples: ndarray
    is_whole: bool = False  # the recording was not cut


class Splitter:
    """Ends a piece at each pause of `pause` seconds after speech, or else after `longest`.

    How the samples are divided into blocks makes no difference. Unless it is `live`, a recording
    of up to `longest` stays whole.
    """

    def __init__(
        self, sample_rate: int, pause: float, live: bool = False, longest: float = LONGEST
    ) -> None:
        if not 0.1 <= pause <= longest / 4:
            raise AsrError(f"A pause must last from 0.1 to {longest / 4:g} s, not {pause}.")
        self._rate, self._pause, self._live = sample_rate, round(100 * pause), live
        self._longest, self._step = int(longest * sample_rate), _STEP * frame_size(sample_rate)
        self._blocks = [np.empty(0, np.float32)]
        self._first = self._count = self._examined = 0
        self._powers = np.empty(0)  # of the frames examined
        self._level = 0.0  # the last piece's greatest power

    @property
    def pending(self) -> Piece:
        if len(self._blocks) > 1:
            self._blocks = [np.concatenate(self._blocks)]
        return Piece(self._first, self._blocks[0])

    def feed(self, block: ndarray) -> list[Piece]:
        self._blocks.append(block)
        self._count += len(block)
        self._live |= self._count > self._longest
        pieces = []
        while self._live and self._examined + self._step <= self._count:
            self._examined += self._step
            seen = self.pending.samples[: self._examined]
            self._powers = np.r_[self._powers, _powers(seen[-self._step :], self._rate)]
            cut = self._sentence_end(self._powers) * frame_size(self._rate)
            if cut or self._examined + self._step > self._longest:
                pieces.append(self._take(cut or _cut(seen, self._rate)))
        return pieces

    def rest(self) -> list[Piece]:
        """The last piece, unless it is only the quiet after a sentence."""
        is_whole, level = not (self._first or self._live), self._level
        piece = self._take(self._count)._replace(is_whole=is_whole)
        return [piece] if len(piece.samples) and self._level >= level / _SPEECH_RANGE else []

    def _take(self, count: int) -> Piece:
        first, samples, _ = self.pending
        self._blocks, self._examined, self._powers = [samples[count:]], 0, np.empty(0)
        self._first, self._count = first + count, self._count - count
        self._level = _powers(samples[:count], self._rate).max(initial=0)
        return Piece(first, samples[:count])

    def _sentence_end(self, powers: ndarray) -> int:
        """The frame at which to cut, or 0."""
        for start, end in _quiet_runs(powers):
            if start > 0 and end - start >= self._pause:
                least = _SPEECH_OVER_PAUSE * powers[start:end].max()
                if powers[:start].max() > max(least, self._level / _SPEECH_RANGE):
                    return int(start) + 2 * self._pause // 3
        return 0


def _powers(samples: ndarray, sample_rate: int) -> ndarray:
    changes = np.diff(samples, prepend=samples[:1])  # which hide hum and offsets
    return frame_powers(changes, sample_rate)


def _cut(samples: ndarray, sample_rate: int) -> int:
    """The middle of the longest pause, or else of the quietest stretch."""
    powers = _powers(samples, sample_rate)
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
