"""What a corpus is made of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from numpy import ndarray

# Changes (samples,) at a sample rate. Its repr keys the feature cache, so use a frozen dataclass.
Effect = Callable[[ndarray, int], ndarray]


class Turn(NamedTuple):
    """What one speaker says in a span of a recording, by default all of it."""

    text: str
    speaker: str = ""
    start: float = 0.0  # seconds
    end: float | None = None


@dataclass(frozen=True)
class Utterance:
    """A recording, or a span of one, and what is said in it."""

    path: Path
    text: str = ""
    speaker: str = ""
    start: float = 0.0  # seconds
    end: float | None = None
    listed_as: str = field(default="", compare=False)  # the path as its manifest spells it
    effects: tuple[Effect, ...] = ()  # applied in order as the recording is read
    is_copy: bool = False  # made by augmentation
    video: Path | None = None  # the picture, where `path` has only the sound
    channel: int | None = None  # from 1; by default they are mixed
    content: bytes | None = field(default=None, repr=False)  # of a file that `path` only names
    raw: tuple[int, str] | None = None  # the rate and encoding of one with no header
    name: str = field(default="", compare=False, repr=False)  # its id in Kaldi's or Sphinx's lists

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(self.text.split())

    def __str__(self) -> str:
        if self.start == 0 and self.end is None:
            return str(self.path)
        end = "the end" if self.end is None else f"{self.end:g} s"
        return f"{self.path} ({self.start:g} s to {end})"


@dataclass(frozen=True)
class Corpus:
    """Utterances by their use. `dev` and `test` may be empty."""

    name: str
    train: list[Utterance]
    dev: list[Utterance]
    test: list[Utterance]
    synthetic: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False)  # on how it was read
