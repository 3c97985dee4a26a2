"""What stands in for a front end, an acoustic model and Whisper. Each has its ONNX graphs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray

from asr.decoding.whisper.vocabulary import Marks, Vocabulary
from asr.features.cepstral.endpoints import EndpointDetector
from asr.features.framing import Clip, Framing
from asr.models.scoring import Acoustic
from asr.support.parts import Part
from asr.support.sessions import Network


class OnnxFrontEnd(Part, Framing):
    """`Framing` explains the settings.

    Args:
        graph: from (samples,) to (frames, dims).
    """

    def __init__(
        self,
        graph: bytes,
        sample_rate: int,
        hop: float,
        streams: Sequence[int],
        window: float,
        step: int,
        block_frames: int | None,
        margin_frames: int,
        context: float,
        dynamic_range: float | None,
        endpoints: EndpointDetector | None,
    ) -> None:
        super().__init__(sample_rate, hop, streams, window)
        self.graph, self._network, self.step = graph, Network(graph), step
        self.block_frames, self.margin_frames, self.context = block_frames, margin_frames, context
        self.dynamic_range, self.endpoints = dynamic_range, endpoints

    def analyse(self, waveform: ndarray) -> ndarray:
        return self._network(np.asarray(waveform, np.float32))[0]

    def frames_of(self, clips: Sequence[Clip]) -> list[ndarray]:
        return [
            self.analyse(own)
            if self.is_one_block(own)
            else np.concatenate([*self.in_blocks(own, self.analyse)])
            for own, *_ in clips
        ]


class OnnxAcoustic(Part, Acoustic):
    """
    Args:
        graph: from (frames, dims) to (frames, units).
    """

    def __init__(self, graph: bytes, gives_posteriors: bool) -> None:
        self.graph, self._network, self.gives_posteriors = graph, Network(graph), gives_posteriors

    def scores(self, frames: ndarray, start: int = 0, end: int | None = None) -> ndarray:
        return self._network(frames[start:end])[0]


class OnnxWhisper(Part):
    """A `Hearing`. It never pads sound to 30 s, but always attends to the summary of that.

    Args:
        keys: from the encoder's (frames, dims), to each layer's `Keys` in a row.
        step: from `Steps`' arguments, each layer's earlier keys and values, and all those `Keys`,
            to `Steps`' results and each layer's keys and values with the new tokens'.
    """

    def __init__(
        self,
        encoder: OnnxFrontEnd,
        keys: bytes,
        step: bytes,
        tokenizer: str,
        marks: Marks,
        name: str,
        seconds: float,
        longest: int,
        is_padded: bool,
    ) -> None:
        self.encoder, self.keys, self.step = encoder, keys, step
        self.tokenizer, self.marks, self.name = tokenizer, marks, name
        self.seconds, self.longest, self.is_padded = seconds, longest, is_padded
        self._keys, self._step = Network(keys), Network(step)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.tokenizer, self.marks, self.name)

    def shares_with(self, front_end: Any) -> bool:
        return front_end.graph == self.encoder.graph

    def steps(self, samples: ndarray, frames: Any = None, is_exact: bool = False) -> "_Steps":
        if is_silent := len(samples) < self.encoder.width:
            frames = np.zeros((1, self.encoder.dims), np.float32)
        sound = self._keys(self.encoder.analyse(samples) if frames is None else frames)
        if is_silent and self.is_padded:  # a graph takes at least one frame, which is dropped here
            sound = [own[..., 1:] if i % 3 == 2 else own[:, 1:] for i, own in enumerate(sound)]
        return _Steps(self._step, sound)


class _Steps:
    def __init__(self, step: Network, sound: list[ndarray]) -> None:
        self._step, self._sound = step, sound
        self._earlier = [np.stack([keys[:, :0]] * 2) for keys in sound[::3]]

    def __call__(
        self, tokens: ndarray, positions: ndarray, visible: ndarray
    ) -> tuple[ndarray, ndarray]:
        given = tokens, positions, visible, *self._earlier, *self._sound
        scores, attention, *self._earlier = self._step(*given)
        return scores, attention
