"""What a front end is."""

import contextlib
import hashlib
import inspect
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from asr.data.batching import by_length
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.framing import Clip, Framing
from asr.support.devices import CPU, device_of, in_halves
from asr.support.parts import describe, stored_name
from asr.support.stored import Stored

_BATCH_SAMPLES, _DEVICE_SAMPLES = 200_000, 8_000_000


class FrontEnd(Stored, Framing):
    """From waveforms to frames. A subclass defines `analyse`, or `forward` for whole batches."""

    def __init__(
        self, sample_rate: int, hop: float, streams: Sequence[int], window: float | None = None
    ) -> None:
        Stored.__init__(self)
        Framing.__init__(self, sample_rate, hop, streams, window)
        self.register_buffer("_place", torch.empty(0), persistent=False)  # it may have no weights

    @property
    def device(self) -> torch.device:
        return device_of(self)

    def held(self, samples: ndarray) -> Tensor:
        return torch.from_numpy(samples)

    def fit(self, utterances: Sequence[Utterance]) -> Self:
        """The front end, having learned what it needs of the training data."""
        return self

    def refined(self, frames: Tensor) -> Tensor:
        """Its frames from those of its `source`, if it has one. Both are then cached."""
        raise NotImplementedError

    def some_clips(self, utterances: Sequence[Utterance], count: int = 100) -> Iterator[Clip]:
        for utterance in utterances[:: len(utterances) // count + 1]:
            with contextlib.suppress(AsrError):  # it is listed when its features fail
                yield self.read(utterance)

    def identity(self) -> str:
        """A digest of all that decides the frames: settings, weights and any code of a user's."""
        digest = hashlib.sha256(json.dumps(describe(self)).encode())
        for tensor in self.state_dict().values():
            digest.update(tensor.cpu().flatten().contiguous().view(torch.uint8).numpy().data)
        for kind in dict.fromkeys(map(type, self.modules())):
            if "." in stored_name(kind):
                with contextlib.suppress(OSError, TypeError):  # a notebook's class has no file
                    digest.update(Path(inspect.getfile(kind)).read_bytes())
        return digest.hexdigest()

    def activity(self, frames: Tensor) -> Tensor:
        """(frames,) values that are higher in speech than in pauses."""
        return frames.diff(dim=0, prepend=frames[:1]).norm(dim=1)

    def frames_of(self, clips: Sequence[Clip]) -> list[Tensor]:
        return self.extract([clip.samples for clip in clips])

    @torch.no_grad()
    def extract(self, waveforms: Sequence[Tensor]) -> list[Tensor]:
        """The (frames, dims) features of each waveform, on the CPU."""
        features: dict[int, Tensor] = {}
        budget = _BATCH_SAMPLES if device_of(self) == CPU else _DEVICE_SAMPLES

        def analysed(batch: Sequence[int]) -> None:
            if whole := [index for index in batch if self.is_one_block(waveforms[index])]:
                features.update(zip(whole, self._run([waveforms[i] for i in whole]), strict=True))
            for index in batch[len(whole) :]:
                blocks = self.in_blocks(waveforms[index], lambda own: self._run([own])[0])
                features[index] = torch.cat([*blocks])

        for batch in by_length([len(waveform) for waveform in waveforms], budget):
            in_halves(analysed, batch)
        return [features[index] for index in range(len(waveforms))]

    def _run(self, waveforms: Sequence[Tensor]) -> list[Tensor]:
        inputs = pad_sequence([*waveforms], True), torch.tensor([*map(len, waveforms)])
        frames, lengths = self(*(part.to(device_of(self)) for part in inputs))
        return [own[:n] for own, n in zip(frames.cpu(), lengths.tolist(), strict=True)]

    def forward(self, waveforms: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, samples) and their lengths, to (batch, frames, dims) and theirs."""
        frames = [self.analyse(w[:n]) for w, n in zip(waveforms, lengths.tolist(), strict=True)]
        return pad_sequence(frames, True), lengths.new_tensor([*map(len, frames)])

    def analyse(self, waveform: Tensor) -> Tensor:
        """(samples,) to (frames, dims)."""
        raise NotImplementedError
