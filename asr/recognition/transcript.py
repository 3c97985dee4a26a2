"""What recognising or aligning a recording gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from asr.text.unspaced import joined


@dataclass(frozen=True)
class Phone:
    phone: str
    start: float
    end: float


@dataclass(frozen=True)
class Word:
    word: str
    start: float
    end: float
    confidence: float
    phones: tuple[Phone, ...] = ()
    missing: bool = False  # it is in an aligned transcript but was not spoken, so it takes no time
    channel: int | None = None  # from 1, if several were recognised apart


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float


@dataclass(frozen=True)
class Transcript:
    """It has no words if it was rejected. The best guess is then the first alternative."""

    words: list[Word]
    score: float = 0.0
    meaning: dict[str, Any] | None = None
    alternatives: list["Transcript"] = field(default_factory=list)  # the next best first
    sentences: list["Transcript"] = field(default_factory=list)  # if it was cut at its pauses
    intent: str | None = None  # the grammar's public rule that it matches
    slots: dict[str, Any] | None = None  # None unless the grammar has tags
    skipped: list[Stretch] = field(default_factory=list)  # in an alignment: what the words lack
    channel: int | None = None  # from 1, unless the channels were mixed
    written: str | None = None  # with digits, capitals or punctuation, where they are known
    outside: bool = False  # of the grammar: these are the words that the second pass heard
    spoken: str | None = None  # if the words are Whisper's: in lower case, with numbers spelt out
    # A `Lattice`, if one was asked for. Importing that would make `--help` wait for Numba.
    lattice: Any = field(default=None, compare=False, repr=False)

    @property
    def rejected(self) -> bool:
        """Whether the sound held no speech, or none that the model takes for its own words."""
        return not self.words

    @property
    def confidence(self) -> float:
        """The mean of its words'."""
        return sum(word.confidence for word in self.words) / max(len(self.words), 1)

    @property
    def best_guess(self) -> "Transcript":
        return self.alternatives[0] if self.rejected and self.alternatives else self

    @property
    def text(self) -> str:
        return joined(word.word for word in self.words)

    def by_channel(self) -> list["Transcript"]:
        """One for each channel that was recognised on its own, or else just this."""
        numbers = sorted({sentence.channel or 0 for sentence in self.sentences})
        groups = ([s for s in self.sentences if s.channel == number] for number in numbers)
        return [*map(Transcript.joined, groups)] if len(numbers) > 1 else [self]

    def __str__(self) -> str:
        return self.text

    @staticmethod
    def joined(sentences: Sequence["Transcript"]) -> "Transcript":
        if len(sentences) == 1:
            return sentences[0]
        words = [word for sentence in sentences for word in sentence.words]
        channels, score = {s.channel for s in sentences}, sum(s.score for s in sentences)
        channel = channels.pop() if len(channels) == 1 else None
        spoken = joined(s.spoken for s in sentences if s.spoken) or None
        has_written = any(s.written for s in sentences)
        written = joined(s.written or s.text for s in sentences if s.words) if has_written else None
        lattices = [s.lattice for s in sentences if s.lattice and s.channel == channel]
        whole: dict[str, Any] = {"channel": channel, "written": written, "spoken": spoken}
        whole["lattice"] = lattices[0].followed_by(lattices[1:]) if lattices else None
        return Transcript(words, score, sentences=list(sentences), **whole)
