"""The front end of short windows: an analysis of each, its energy, and their deltas."""

from collections.abc import Sequence
from typing import Self

import torch
from torch import Tensor

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.features.cepstral.analysis import Analysis
from asr.features.cepstral.endpoints import EndpointDetector
from asr.features.cepstral.subtraction import subtract_noise
from asr.features.cepstral.windows import Windows
from asr.features.framing import Clip
from asr.features.spectra import hamming
from asr.features.transforms import Deltas, MeanSubtraction, smooth

_STRETCHED_WINDOW = 1.5  # hops


class CepstralFrontEnd(FrontEnd):
    """
    Args:
        analysis: a module from `Windows` to (batch, frames, dims).
        normalisation: applied to the analysis.
        energy: whether to append the log energy, relative to the loudest frame.
        dynamic_range: in dB below the loudest frame. Anything quieter is masked.
        endpoints: cuts each recording down to its one word as it is read.
        frames: give every clip exactly so many frames, by varying the hop. Where that would
            leave gaps between the windows, they grow to one and a half hops.
        fft_size: the least size of the transform; by default the window's, up to a power of 2.
        smoothing: average each frame with so many on both sides, before taking deltas.
        remove_offset: subtract each window's mean and pre-emphasise within it, as Kaldi does.
            Otherwise the waveform is pre-emphasised as a whole.
        subtraction: how many times the noise's magnitude spectrum is subtracted; 0 for none.
    """

    dynamic_range: float

    def __init__(
        self,
        sample_rate: int,
        analysis: Analysis,
        normalisation: MeanSubtraction | None = None,
        energy: bool = True,
        deltas: Deltas | None = None,
        window: float = 0.025,
        hop: float = 0.01,
        pre_emphasis: float = 0.97,
        dynamic_range: float = 60.0,
        endpoints: EndpointDetector | None = None,
        frames: int | None = None,
        fft_size: int | None = None,
        smoothing: int = 0,
        remove_offset: bool = True,
        subtraction: float = 0.0,
    ) -> None:
        static = analysis.streams + [1] * energy
        super().__init__(sample_rate, hop, static * (deltas.blocks if deltas else 1), window)
        self.analysis, self.normalisation = analysis, normalisation
        self.energy, self.deltas = energy, deltas
        self.pre_emphasis, self.dynamic_range = pre_emphasis, dynamic_range
        self.endpoints, self.frames, self.fft_size = endpoints, frames, fft_size
        self.smoothing, self.remove_offset, self.subtraction = smoothing, remove_offset, subtraction
        if frames is not None and frames < 2:
            raise AsrError(f"A fixed number of frames must be at least 2, not {frames}.")
        if smoothing < 0:
            raise AsrError(f"Smoothing must reach 0 or more frames, not {smoothing}.")
        if frames is not None:
            self.block_frames = None

    def fit(self, utterances: Sequence[Utterance]) -> Self:
        """A running mean starts from that of the training data."""
        running = self.normalisation
        if running is None or running.memory is None or running.start is not None:
            return self
        plain = self.replace(normalisation=None, energy=False, deltas=None)
        frames = plain.frames_of([*plain.some_clips(utterances)])
        start = torch.cat(frames).mean(0).tolist() if frames else None
        return self.replace(normalisation=running.replace(start=start))

    def _framing(self, samples: int | None) -> tuple[int, float]:
        if self.frames is None or samples is None:
            return self.width, self.step
        width, hops = self.width, self.frames - 1
        if samples > self.frames * width:
            width = round(_STRETCHED_WINDOW * samples / (hops + _STRETCHED_WINDOW))
        return width, (samples - width) / hops

    def activity(self, frames: Tensor) -> Tensor:
        return (
            (frames[:, self.analysis.count] / 2).exp() if self.energy else super().activity(frames)
        )

    def frames_of(self, clips: Sequence[Clip]) -> list[Tensor]:
        waveforms = [clip.samples for clip in clips]
        if self.subtraction:
            waveforms = [subtract_noise(w, self.sample_rate, self.subtraction) for w in waveforms]
        return self.extract(waveforms)

    def analyse(self, waveform: Tensor) -> Tensor:
        length = torch.full((1,), waveform.shape[0], device=waveform.device)
        return self(waveform[None], length)[0][0]

    def forward(self, waveforms: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        if self.frames is None:
            return self._analyse(self.windows(waveforms, lengths))
        # Only long clips have windows of their own width, so there are few groups.
        widths = [self._framing(length)[0] for length in lengths.tolist()]
        frames = waveforms.new_empty(len(widths), self.frames, self.dims)
        for width in set(widths):
            rows = [row for row, own in enumerate(widths) if own == width]
            frames[rows] = self._analyse(self.windows(waveforms[rows], lengths[rows], width))[0]
        return frames, torch.full_like(lengths, self.frames)

    def _analyse(self, windows: Windows) -> tuple[Tensor, Tensor]:
        frames = self.analysis(windows)
        if self.normalisation:
            frames = self.normalisation(frames, windows)
        if self.energy:
            frames = torch.cat([frames, windows.energy.log()], 2)
        if self.smoothing:
            frames = smooth(frames, windows.lengths, self.smoothing)
        if self.deltas:
            frames = self.deltas(frames, windows.lengths)
        return frames, windows.lengths

    def windows(self, waveforms: Tensor, lengths: Tensor, width: int | None = None) -> Windows:
        width, device = width or self.width, waveforms.device
        last = lengths[:, None] - width  # the latest sample at which a window can start
        if self.frames is None:
            starts = torch.arange(0, waveforms.shape[1] - width + 1, self.step, device=device)
            starts = starts.minimum(last - last % self.step)
            lengths = last[:, 0] // self.step + 1
        else:
            starts = torch.arange(self.frames, device=device) * last // (self.frames - 1)
            lengths = torch.full_like(lengths, self.frames)
        if not self.remove_offset:
            waveforms = emphasised(waveforms, self.pre_emphasis)
        if len(starts) == 1 and self.frames is None:  # it has no padding
            samples = waveforms.unfold(1, width, self.step)
        else:
            rows = torch.arange(len(starts), device=device)[:, None]
            samples = waveforms.unfold(1, width, 1)[rows, starts]
        if self.remove_offset:
            samples = emphasised(samples - samples.mean(2, keepdim=True), self.pre_emphasis)
        return Windows(
            samples * hamming(width).to(samples),
            lengths,
            self.sample_rate,
            fft_size=max(self.fft_size or 0, 1 << (width - 1).bit_length()),
            noise_floor=10 ** (-self.dynamic_range / 10),
        )


def emphasised(samples: Tensor, factor: float) -> Tensor:
    return samples.sub(torch.cat([samples[..., :1], samples[..., :-1]], -1), alpha=factor)
