"""The scorer behind which a front end and an acoustic model run, in PyTorch or in ONNX."""

from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from asr.features.framing import Clip, Framing
from asr.models.scoring import Acoustic, score_chunks
from asr.support.parts import Array


@dataclass
class Frames:
    """A `ScoredClip` that also has its features, for the decoders that own a model.

    It is scored when first asked, since a large search may need few of the scores.
    """

    scorer: "ModelScorer"
    frames: Array  # (frames, dims)
    samples: ndarray
    start: float
    first: int = 0  # frames of the clip that were left out
    known: ndarray | None = None  # its scores
    is_whole: bool = False

    @property
    def scores(self) -> ndarray:
        if self.known is None:
            self.known = self.scorer.scores_of(self.frames)
        return self.known

    def seconds(self, frame: float) -> float:
        front_end = self.scorer.front_end
        return self.start + front_end.seconds(self.first + frame, len(self.samples) or None)

    def part(self, start: int, end: int) -> "Frames":
        frames, known = self.frames[start:end], self.scores[start:end]
        return replace(self, frames=frames, known=known, first=self.first + start)


class ModelScorer:
    def __init__(self, front_end: Framing, acoustic: Acoustic | None) -> None:
        self.front_end, self.acoustic = front_end, acoustic
        self.sample_rate, self.hop = front_end.sample_rate, 1 / front_end.frame_rate
        self.context = front_end.context
        self.ready: dict[bytes, Frames] = {}  # by their samples, if they were scored in a batch

    def clip(self, samples: ndarray, start: float, name: str) -> Frames:
        if self.ready and not start and (found := self.ready.get(samples.tobytes())):
            return found
        return replace(self.of(self.front_end.trimmed(samples, start, name)), is_whole=bool(name))

    def of(self, clip: Clip, frames: Array | None = None) -> Frames:
        frames = self.front_end.frames_of([clip])[0] if frames is None else frames
        return Frames(self, frames, np.asarray(clip.samples), clip.start)

    def window(self, samples: ndarray, start: float) -> Frames:
        samples = np.pad(samples, (0, max(0, self.front_end.width - len(samples))))
        return self.of(Clip(self.front_end.held(samples), start))

    def scores_of(self, frames: Array) -> ndarray:
        assert self.acoustic is not None
        return np.concatenate([*score_chunks(self.acoustic, frames)])
