"""Kaldi's filter banks."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from asr.features.base import FrontEnd
from asr.features.cepstral.front_end import emphasised
from asr.features.spectra import power_spectrum
from asr.features.transforms import Deltas
from asr.media import torchaudio

_LOWEST, _PRE_EMPHASIS = 20.0, 0.97  # Hz; Kaldi's defaults


class KaldiFbank(FrontEnd):
    """What compute-fbank-feats gives for 16-bit samples, without dither."""

    filters: Tensor  # (bins, bands)
    taper: Tensor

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
        self._width = int(sample_rate * (1000 * window) * 0.001)
        self._size = 1 << (self._width - 1).bit_length()
        # The rest of torchaudio's version cannot be exported.
        filters, _ = torchaudio().compliance.kaldi.get_mel_banks(
            bands, self._size, sample_rate, _LOWEST, 0.0, 0.0, 0.0, 1.0
        )
        self.register_buffer("filters", pad(filters, (0, 1)).T, persistent=False)
        povey = torch.hann_window(self._width, periodic=False) ** 0.85
        self.register_buffer("taper", povey, persistent=False)

    def analyse(self, waveform: Tensor) -> Tensor:
        windows = 32768 * waveform.unfold(0, self._width, self.step)
        windows = emphasised(windows - windows.mean(1, keepdim=True), _PRE_EMPHASIS)
        power = power_spectrum(windows * self.taper, self._size) @ self.filters
        frames = power.clamp(min=torch.finfo(torch.float32).eps).log()
        frames = frames - frames.mean(0) if self.subtract_mean else frames
        lengths = torch.full((1,), frames.shape[0], device=frames.device)
        return self.deltas(frames[None], lengths)[0] if self.deltas else frames
