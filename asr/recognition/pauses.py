"""Cutting open speech at its pauses. Times are in seconds."""

from collections.abc import Callable

import numpy as np

from asr.decoding.hypothesis import Follower
from asr.media.detector import HOP
from asr.recognition.scorer import BlockScorer, Scorer
from asr.recognition.segment import LEAD, STEP, Segment
from asr.recognition.sound import Sound

_PARTIAL_BLOCK = 0.25
_CUT_FRAMES = 6  # of the detector, around a cut where there is no pause


class Pauses:
    """Ends a segment at each pause after speech, or else at the longest that it may be.

    Args:
        follow: starts a search, for partial results.
        guess: gives a segment's words where there is no such search.
        shortest: a segment that is shorter ends only at a far longer pause.
    """

    def __init__(
        self,
        start: float,
        pause: float,
        scorer: Scorer,
        follow: Callable[[], Follower | None],
        guess: Callable[[Sound, Segment], list[str]],
        longest: float,
        shortest: float = 0.0,
    ) -> None:
        self._done, self._pause, self._longest = start, pause, longest
        self._shortest = shortest
        self._scorer, self._follow, self._guess = scorer, follow, guess
        self.begun: float | None = None
        self._following: tuple[BlockScorer, Follower | None] | None = None
        self._words, self._followed = list[str](), start

    def advance(self, sound: Sound) -> list[Segment]:
        if self.begun is None:
            if (onset := sound.onset(self._done)) is None:
                self._done = max(self._done, sound.end - 2 * LEAD)
                return []
            self.begun, self._done = onset, max(self._done, onset - LEAD)
        pause = self._pause * (4 if sound.quiet_since - self._done < self._shortest else 1)
        if sound.is_over or sound.end - sound.quiet_since >= pause:
            end = min(sound.end, sound.quiet_since + min(2 / 3 * self._pause, LEAD))
        elif sound.end - self._done >= self._longest - STEP:
            end = _quietest(sound, self._done + self._longest / 3)
        else:
            return []
        segment, self._done = Segment(self._done, end), end
        self.begun, self._following, self._words, self._followed = None, None, [], end
        return [segment]

    def partial(self, sound: Sound) -> list[str]:
        if self.begun is not None and sound.end >= self._followed + _PARTIAL_BLOCK:
            self._following = self._following or (
                BlockScorer(self._scorer, self._done),
                self._follow(),
            )
            (blocks, search), self._followed = self._following, sound.end
            if search is None:
                self._words = self._guess(sound, Segment(self._done, sound.end))
                self._followed += (sound.end - self._done) / 4  # each guess starts afresh
                return self._words
            before, scores = blocks.settled, blocks.advance(sound)
            if blocks.settled > before:
                search.advance(scores[: blocks.settled - before])
                self._words = search.so_far()
        return self._words


def _quietest(sound: Sound, start: float) -> float:
    """The middle of the stretch from `start` on that is faintest, and least like speech."""
    doubts = sound.powers(start, sound.end) * sound.speech(start, sound.end)
    return start + HOP * (
        np.convolve(doubts, np.ones(_CUT_FRAMES), "valid").argmin() + _CUT_FRAMES / 2
    )
