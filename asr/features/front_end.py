"""From waveforms to frames."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from asr.data.audio import read_audio
from asr.data.batching import by_length
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.transforms import Deltas, MeanSubtraction
from asr.features.windows import Windows
from asr.stored import Stored

_BATCH_SAMPLES = 200_000


class Clip(NamedTuple):
    samples: Tensor  # (samples,)
    start: float  # seconds into the file


class FrontEnd(Stored):
    """
    Args:
        sample_rate: in Hz; recordings are resampled to it.
        analysis: a module from `Windows` to (batch, frames, dims).
        normalisation: applied to the analysis.
        energy: whether to append the log energy, relative to the loudest frame.
        window: in seconds.
        hop: in seconds.
        dynamic_range: in dB below the loudest frame. Anything quieter is masked.
    """

    def __init__(
        self,
        sample_rate: int,
        analysis: Stored,
        normalisation: MeanSubtraction | None = None,
        energy: bool = True,
        deltas: Deltas | None = None,
        window: float = 0.025,
        hop: float = 0.01,
        pre_emphasis: float = 0.97,
        dynamic_range: float = 60.0,
    ) -> None:
        super().__init__()
        self.sample_rate, self.analysis, self.normalisation = sample_rate, analysis, normalisation
        self.energy, self.deltas, self.window, self.hop = energy, deltas, window, hop
        self.pre_emphasis, self.dynamic_range = pre_emphasis, dynamic_range
        self.width, self.step = round(window * sample_rate), round(hop * sample_rate)
        if self.width < 2 or self.step < 1:
            raise AsrError(
                f"A window of {window} s every {hop} s is too small at {sample_rate} Hz."
            )

    def seconds(self, frame: int) -> float:
        """When a frame starts, taking it to stand for one hop in the middle of its window."""
        return (frame * self.step + (self.width - self.step) / 2) / self.sample_rate

    def read(self, utterance: Utterance) -> Clip:
        """The part of the recording that is worth analysing, at least one window long."""
        samples = read_audio(utterance.path, self.sample_rate, utterance.start, utterance.end)
        for effect in utterance.effects:
            samples = effect(samples, self.sample_rate)
        if len(samples) < self.width:
            raise AsrError(
                f"{utterance} is too short: it lasts {len(samples) / self.sample_rate:.3f} s, "
                f"and one frame takes {self.window} s."
            )
        start, end = self._audible(samples)
        return Clip(
            torch.from_numpy(samples[start:end]), utterance.start + start / self.sample_rate
        )

    def _audible(self, samples: ndarray) -> tuple[int, int]:
        """Leave out digital silence at the ends, which is unlike any silence in training."""
        changes = np.abs(np.diff(samples))
        audible = np.flatnonzero(changes >= changes.max() * 10 ** (-self.dynamic_range / 20))
        start = max(0, min(audible[0] - self.step, len(samples) - self.width))
        return int(start), int(max(audible[-1] + 2 + self.step, start + self.width))

    def extract(self, waveforms: Sequence[Tensor]) -> list[Tensor]:
        """The (frames, dims) features of each waveform."""
        features = {}
        for batch in by_length([len(waveform) for waveform in waveforms], _BATCH_SAMPLES):
            chosen = [waveforms[index] for index in batch]
            frames, lengths = self(pad_sequence(chosen, True), torch.tensor([*map(len, chosen)]))
            for index, padded, length in zip(batch, frames, lengths.tolist(), strict=True):
                features[index] = padded[:length]
        return [features[index] for index in range(len(waveforms))]

    def forward(self, waveforms: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, samples) and their lengths, to (batch, frames, dims) and theirs."""
        windows = self.windows(waveforms, lengths)
        frames = self.analysis(windows)
        if self.normalisation:
            frames = self.normalisation(frames, windows)
        if self.energy:
            frames = torch.cat([frames, windows.energy.log()], 2)
        if self.deltas:
            frames = self.deltas(frames, windows.lengths)
        return frames, windows.lengths

    def windows(self, waveforms: Tensor, lengths: Tensor) -> Windows:
        samples = waveforms.unfold(1, self.width, self.step)
        lengths = (lengths - self.width) // self.step + 1
        times = torch.arange(samples.shape[1], device=samples.device).minimum(lengths[:, None] - 1)
        samples = samples[torch.arange(len(times), device=times.device)[:, None], times]
        samples = samples - samples.mean(2, keepdim=True)
        previous = torch.cat([samples[..., :1], samples[..., :-1]], 2)
        taper = torch.hamming_window(self.width, False, dtype=samples.dtype, device=samples.device)
        return Windows(
            samples.sub_(previous, alpha=self.pre_emphasis).mul_(taper),
            lengths,
            self.sample_rate,
            fft_size=1 << (self.width - 1).bit_length(),
            noise_floor=10 ** (-self.dynamic_range / 10),
        )
