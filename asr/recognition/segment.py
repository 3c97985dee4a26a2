"""The stretches of a stream that are worth recognising, and what finds them. Times are seconds."""

from typing import NamedTuple, Protocol

from asr.recognition.scorer import ScoredClip
from asr.recognition.sound import Sound

STEP = 0.1  # decisions fall on these, however the samples arrive
SHORT_PAUSE = 0.3  # ends a sentence that cannot go on
LEAD = 0.4  # before the detector's first speech


class Segment(NamedTuple):
    start: float
    end: float
    sentence: ScoredClip | None = None  # the part of it in which a search has found one
    taken: float = 0.0  # the sound before this belongs to an earlier sentence or a wake word


class Segmenter(Protocol):
    def advance(self, sound: Sound) -> list[Segment]:
        """Those that have ended with the latest sound."""

    @property
    def begun(self) -> float | None:
        """When the sentence that has not yet ended started."""

    def partial(self, sound: Sound) -> list[str]:
        """Its likeliest words."""
