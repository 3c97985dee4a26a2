"""The features that HTK's HCopy computes, so that models can move between the toolkits."""

import math
from collections.abc import Mapping

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.features.cepstral.front_end import emphasised
from asr.features.cepstral.spectral import cosine_transform
from asr.features.spectra import hamming, power_spectrum
from asr.features.transforms import weighted_sum
from asr.formats.htk.config import ParameterKind, Value
from asr.formats.htk.feature_settings import checked_settings, sample_rate_of
from asr.formats.htk.labels import TICKS_PER_SECOND
from asr.support.devices import pieces

_FULL_SCALE = 32768  # HTK works on 16-bit samples, and its features depend on their level
_CHUNK = 3000  # frames whose spectra are held at once


class HtkFrontEnd(FrontEnd):
    """
    Args:
        config: HTK's settings, by their names in capitals.
    """

    block_frames = None  # HTK takes the mean and the peak of the whole file

    def __init__(self, sample_rate: int, config: Mapping[str, Value]) -> None:
        settings = checked_settings(config)
        kind, period = ParameterKind.named(settings["TARGETKIND"]), TICKS_PER_SECOND / sample_rate
        # HTK counts samples by the period as it was written, however that was rounded.
        period = settings["SOURCERATE"] if sample_rate_of(settings) == sample_rate else period
        count = int(settings["NUMCEPS" if kind.base == "MFCC" else "NUMCHANS"])
        self.count, self.energy = count + ("0" in kind.qualifiers), "E" in kind.qualifiers
        widths = ([self.count] + [1] * self.energy) * (1 + len(kind.qualifiers & {"D", "A", "T"}))
        if "N" in kind.qualifiers:  # the last static value goes: the energy, or else the zeroth
            widths[self.energy] -= 1
        streams = [width for width in widths if width]
        window, hop = (
            int(settings[k] / period) / sample_rate for k in ("WINDOWSIZE", "TARGETRATE")
        )
        super().__init__(sample_rate, hop, streams, window)
        self.config, self.kind = settings, kind
        self._fft_size = 1 << (self.width - 1).bit_length() + settings["DOUBLEFFT"]
        self._filters = self._mel_filters(int(period))  # HTK drops the period's fraction here

    def activity(self, frames: Tensor) -> Tensor:
        has_energy = self.energy and "N" not in self.kind.qualifiers
        return (frames[:, self.count] / 2).exp() if has_energy else super().activity(frames)

    def analyse(self, waveform: Tensor) -> Tensor:
        config, has, count = self.config, self.kind.qualifiers, self.count
        windows = waveform.unfold(0, self.width, self.step)
        static = torch.cat([self._static(own * _FULL_SCALE) for own in pieces(windows, _CHUNK)])
        if "Z" in has:
            static[:, :count] -= static[:, :count].mean(0)
        if self.energy and config["ENORMALISE"]:
            depth = (static[:, -1].max() - static[:, -1]).clamp(
                max=config["SILFLOOR"] * math.log(10) / 10
            )
            static[:, -1] = 1 - config["ESCALE"] * depth
        blocks = [static]
        for letter, key in (("D", "DELTAWINDOW"), ("A", "ACCWINDOW"), ("T", "THIRDWINDOW")):
            if letter in has:
                blocks.append(self._slopes(blocks[-1], int(config[key])))
        if "N" in has:
            blocks[0] = static[:, :-1]
        return torch.cat(blocks, 1)

    def _static(self, windows: Tensor) -> Tensor:
        """(frames, width) to the analysis and then the log energy, each frame on its own."""
        config = self.config
        raw = windows - windows.mean(1, keepdim=True) if config["ZMEANSOURCE"] else windows
        windows = emphasised(raw, config["PREEMCOEF"])
        if config["USEHAMMING"]:
            windows = windows * hamming(self.width).to(windows)
        power = power_spectrum(windows, self._fft_size)
        values = (power if config["USEPOWER"] else power.sqrt()) @ self._filters.to(power)
        if self.kind.base != "MELSPEC":
            values = values.clamp(min=1).log()
        if self.kind.base == "MFCC":
            values = self._cepstra(values)
        if not self.energy:
            return values
        # HTK gives digital silence a log energy of -1e10, which no Gaussian can score.
        energy = (raw if config["RAWENERGY"] else windows).square().sum(1, keepdim=True)
        return torch.cat([values, energy.clamp(min=1).log()], 1)

    def _cepstra(self, bands: Tensor) -> Tensor:
        last, lifter = int(self.config["NUMCEPS"]), self.config["CEPLIFTER"]
        scale = self.config["CEPSCALE"] * math.sqrt(2 / bands.shape[1])
        cepstra = cosine_transform(bands, 0, last, scale)
        if lifter:
            cepstra *= 1 + lifter / 2 * (torch.arange(last + 1).to(bands) * math.pi / lifter).sin()
        return cepstra.roll(-1, 1)[:, : self.count]  # the zeroth comes last, if at all

    def _slopes(self, frames: Tensor, reach: int) -> Tensor:
        offsets = (-reach, reach) if self.config["SIMPLEDIFFS"] else range(-reach, reach + 1)
        length = torch.full((1,), frames.shape[0], device=frames.device)
        total = weighted_sum(frames[None], length, {offset: offset for offset in offsets})
        return total[0] / sum(offset**2 for offset in offsets)

    def _mel_filters(self, period: int) -> Tensor:
        """(bins, channels) triangles on the mel scale."""
        spacing, last = TICKS_PER_SECOND / period / self._fft_size, self._fft_size // 2
        low, high = max(0, self.config["LOFREQ"]), self.config["HIFREQ"]
        high = last * spacing if high < 0 else high
        if low >= high:
            raise AsrError(f"HTK's filters cannot run from {low:g} Hz up to {high:g} Hz.")
        bins, channels = torch.arange(last + 1).double()[:, None], int(self.config["NUMCHANS"])
        bottom, top = math.log1p(low / 700), math.log1p(high / 700)
        places = ((bins * spacing / 700).log1p() - bottom) / (top - bottom) * (channels + 1)
        triangles = (1 - (places - torch.arange(1, channels + 1)).abs()).clamp(min=0)
        # The bins nearest to the two limits are left out, even where they lie inside.
        inside = (bins > int(low / spacing + 0.5)) & (bins < min(last, int(high / spacing + 0.5)))
        return (triangles * inside).float()
