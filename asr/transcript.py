"""What recognising or aligning a recording gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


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


@dataclass(frozen=True)
class Transcript:
    """It has no words if the recording held no speech, or none that the grammar allows."""

    words: list[Word]
    score: float = 0.0
    meaning: dict[str, Any] | None = None
    alternatives: list["Transcript"] = field(default_factory=list)  # the next best first
    sentences: list["Transcript"] = field(default_factory=list)  # if it was cut at its pauses

    @property
    def text(self) -> str:
        return " ".join(word.word for word in self.words)

    @staticmethod
    def joined(sentences: Sequence["Transcript"]) -> "Transcript":
        if len(sentences) == 1:
            return sentences[0]
        words = [word for sentence in sentences for word in sentence.words]
        return Transcript(words, sum(s.score for s in sentences), sentences=list(sentences))
