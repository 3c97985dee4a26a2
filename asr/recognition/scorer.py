"""What recognition asks of a model's hearing: scores as arrays, for a clip or block by block."""

from typing import Protocol

from numpy import ndarray

from asr.recognition.sound import Sound

_UNSETTLED = 0.2  # the last seconds, whose scores still depend on those to come


class ScoredClip(Protocol):
    """A stretch of sound that was scored as a whole, as the training recordings were."""

    start: float  # the time of its first sample
    is_whole: bool  # whether it is all of a recording

    @property
    def samples(self) -> ndarray: ...

    @property
    def scores(self) -> ndarray:
        """(frames, units)."""

    def seconds(self, frame: float) -> float:
        """When it starts."""

    def part(self, start: int, end: int) -> "ScoredClip":
        """Only these frames."""


class Scorer(Protocol):
    sample_rate: int
    hop: float  # the seconds from one frame to the next
    context: float  # that a block's frames should have heard before them

    def clip(self, samples: ndarray, start: float, name: str) -> ScoredClip:
        """(samples,) from `start` seconds on, trimmed as in training. `AsrError` if too short.

        Only a whole recording has a `name`.
        """

    def window(self, samples: ndarray, start: float) -> ScoredClip:
        """The same with a frame at each hop from the first sample, however short."""


class BlockScorer:
    """Scores a stream from `start` seconds on. The latest frames are scored again with the next."""

    def __init__(self, scorer: Scorer, start: float) -> None:
        self.scorer, self.start, self.settled = scorer, start, 0  # frames

    def seconds(self, frame: int) -> float:
        return self.start + frame * self.scorer.hop

    def advance(self, sound: Sound) -> ndarray:
        """The (frames, units) scores of those that had not settled."""
        lead = min(round(self.scorer.context / self.scorer.hop), self.settled)
        return self.again(sound, self.settled - lead).scores[lead:]

    def again(self, sound: Sound, first: int) -> ScoredClip:
        """All the sound from that frame on."""
        clip = self.scorer.window(
            sound.samples(self.seconds(first), sound.end), self.seconds(first)
        )
        unsettled = 0 if sound.is_over else round(_UNSETTLED / self.scorer.hop)
        self.settled = max(self.settled, first + len(clip.scores) - unsettled)
        return clip
