"""Kaldi's filter banks."""

import torch
from torch import Tensor

from asr.features.base import FrontEnd
from asr.features.transforms import Deltas
from asr.media import torchaudio


class KaldiFbank(FrontEnd):
    """What compute-fbank-feats gives for 16-bit samples, without dither."""

    def __init__(
        self,
        sample_rate: int,
        bands: int = 23,
        window: float = 0.025,
        hop: float = 0.01,
        subtract_mean: bool = True,
        deltas: Deltas | None = None,
    ) -> None:
        super().__init__(sample_rate, hop, [bands] * (deltas.blocks if deltas else 1), window)
        self.bands, self.subtract_mean, self.deltas = bands, subtract_mean, deltas
        self.step = int(sample_rate * (1000 * hop) * 0.001)  # Kaldi truncates

    def analyse(self, waveform: Tensor) -> Tensor:
        frames = torchaudio().compliance.kaldi.fbank(
            32768 * waveform[None],
            sample_frequency=self.sample_rate,
            num_mel_bins=self.bands,
            frame_length=1000 * self.window,
            frame_shift=1000 * self.hop,
            subtract_mean=self.subtract_mean,
        )
        return (
            self.deltas(frames[None], torch.tensor([len(frames)], device=frames.device))[0]
            if self.deltas
            else frames
        )
