"""Cutting a long recording into pieces that can be decoded one by one."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.media.levels import frame_size
from asr.media.voice import PAUSE_FRAMES, bursts, powers_of, quiet_frames, runs_of

_SHORTEST_PIECE, _USUAL_PIECE = 1 / 30, 1 / 3  # of the longest
_STEP = 25  # frames between looks for the end of a sentence
_SPEECH_OVER_PAUSE, _SPEECH_RANGE = 10.0, 500.0  # in power; a whisper may lie so far below a voice

LONGEST = 40.0  # seconds


class Piece(NamedTuple):
    first: int  # sample
    samples: ndarray
    is_whole: bool = False  # the recording was not cut


class Splitter:
    """Ends a piece at each pause of `pause` seconds after speech, or else after `longest`.

    How the samples are divided into blocks makes no difference. Unless it is `live`, a recording
    of up to `longest` stays whole. Knocks and breaths between pauses are left out.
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
        self._level = 0.0  # the greatest power of the last piece that was kept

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
            self._powers = np.r_[self._powers, powers_of(seen[-self._step :], self._rate)]
            if cut := self._sentence_end(self._powers) * frame_size(self._rate):
                pieces += self._unless_noise(self._take(cut))
            elif self._examined + self._step > self._longest:
                pieces.append(self._take(_cut(seen, self._rate)))
        return pieces

    def rest(self) -> list[Piece]:
        """The last piece, unless it is only the quiet after a sentence."""
        if not len((piece := self._take(self._count)).samples):
            return []
        return self._unless_noise(piece) if self._live else [piece._replace(is_whole=True)]

    def _take(self, count: int) -> Piece:
        first, samples, _ = self.pending
        self._blocks, self._examined, self._powers = [samples[count:]], 0, np.empty(0)
        self._first, self._count = first + count, self._count - count
        return Piece(first, samples[:count])

    def _unless_noise(self, piece: Piece) -> list[Piece]:
        """A voice counts however quiet it is."""
        found = bursts(piece.samples, self._rate)
        level = powers_of(piece.samples, self._rate).max(initial=0)
        is_brief = bool(found) and all(burst.is_click for burst in found)
        is_faint = level < self._level / _SPEECH_RANGE
        if not any(burst.is_voiced for burst in found) and (is_brief or is_faint):
            return []
        self._level = level
        return [piece]

    def _sentence_end(self, powers: ndarray) -> int:
        """The frame at which to cut, or 0."""
        for start, end in runs_of(quiet_frames(powers)):
            if start > 0 and end - start >= self._pause:
                least = _SPEECH_OVER_PAUSE * np.median(powers[start:end])
                if powers[:start].max() > least:
                    return int(start) + 2 * self._pause // 3
        return 0


def cut_between_words(whole: Piece, sample_rate: int, pause: float) -> list[Piece]:
    """A recording of several words in pieces. Any other stays whole."""
    peaks = [burst.peak for burst in bursts(whole.samples, sample_rate) if burst.is_word]
    if len(peaks) < 2:
        return [whole]
    splitter = Splitter(sample_rate, pause, live=True)
    pieces = [
        piece
        for piece in splitter.feed(whole.samples) + splitter.rest()
        if any(burst.peak > min(peaks) / 4 for burst in bursts(piece.samples, sample_rate))
    ]
    return pieces if len(pieces) > 1 else [whole]


def _cut(samples: ndarray, sample_rate: int) -> int:
    """The middle of the longest pause, or else of the quietest stretch."""
    powers = powers_of(samples, sample_rate)
    total = len(powers)
    pauses = [
        (start > 0 and middle >= _USUAL_PIECE * total, end - start, middle)
        for start, end in runs_of(quiet_frames(powers) & (powers < np.quantile(powers, 0.9) / 4))
        if end - start >= PAUSE_FRAMES and (middle := (start + end) // 2) >= _SHORTEST_PIECE * total
    ]
    if pauses:
        return int(max(pauses)[-1]) * frame_size(sample_rate)
    stretches = np.convolve(powers, np.ones(PAUSE_FRAMES), "valid")[int(_USUAL_PIECE * total) :]
    # Counted from the end, so that unbroken silence gives long pieces.
    return int(total - PAUSE_FRAMES // 2 - stretches[::-1].argmin()) * frame_size(sample_rate)
