"""From waveforms to frames."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from asr.data.batching import by_length
from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.cepstral.analysis import Analysis
from asr.features.cepstral.endpoints import Bounds, EndpointDetector
from asr.features.cepstral.subtraction import subtract_noise
from asr.features.cepstral.windows import Windows
from asr.features.lips.mouths import Mouths
from asr.features.transforms import Deltas, MeanSubtraction, smooth
from asr.media.activity import is_steady
from asr.media.audio import read_audio
from asr.stored import Stored

_BLOCK_FRAMES, _BLOCK_MARGIN = 3000, 100
_BATCH_SAMPLES = 200_000
_SHORTEST_WORD = 0.15  # seconds; a detector that finds less has missed part of it
_STRETCHED_WINDOW = 1.5  # hops


class Clip(NamedTuple):
    samples: Tensor  # (samples,)
    start: float  # seconds into the file
    mouths: Mouths | None = None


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
        endpoints: cuts each recording down to its one word as it is read.
        frames: give every clip exactly so many frames, by varying the hop. Where that would
            leave gaps between the windows, they grow to one and a half hops.
        fft_size: the least size of the transform; by default the window's, up to a power of 2.
        smoothing: average each frame with so many on both sides, before taking deltas.
        remove_offset: subtract each window's mean and pre-emphasise within it, as Kaldi does.
            Otherwise the waveform is pre-emphasised as a whole.
        subtraction: how many times the noise's magnitude spectrum is subtracted; 0 for none.
    """

    watches = False  # whether it reads video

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
        super().__init__()
        self.sample_rate, self.analysis, self.normalisation = sample_rate, analysis, normalisation
        self.energy, self.deltas, self.window, self.hop = energy, deltas, window, hop
        self.pre_emphasis, self.dynamic_range = pre_emphasis, dynamic_range
        self.endpoints, self.frames, self.fft_size = endpoints, frames, fft_size
        self.smoothing, self.remove_offset, self.subtraction = smoothing, remove_offset, subtraction
        if frames is not None and frames < 2:
            raise AsrError(f"A fixed number of frames must be at least 2, not {frames}.")
        if smoothing < 0:
            raise AsrError(f"Smoothing must reach 0 or more frames, not {smoothing}.")
        self.width, self.step = round(window * sample_rate), round(hop * sample_rate)
        if self.width < 2 or self.step < 1:
            raise AsrError(
                f"A window of {window} s every {hop} s is too small at {sample_rate} Hz."
            )

    @property
    def streams(self) -> list[int]:
        """The widths of the consecutive blocks of a frame: analyses, energy, then their deltas."""
        static = self.analysis.streams + [1] * self.energy
        return static * (self.deltas.blocks if self.deltas else 1)

    def seconds(self, frame: int, samples: int | None = None) -> float:
        """When a frame starts, taking it to stand for one hop in the middle of its window.

        Args:
            samples: the clip's length, on which the hop depends when `frames` is set.
                Without it the hop is taken to be `hop`.
        """
        width, step = self._framing(samples)
        return (frame * step + (width - step) / 2) / self.sample_rate

    def _framing(self, samples: int | None) -> tuple[int, float]:
        """The window and the hop, in samples, for a clip of this length."""
        if self.frames is None or samples is None:
            return self.width, self.step
        width, hops = self.width, self.frames - 1
        if samples > self.frames * width:
            width = round(_STRETCHED_WINDOW * samples / (hops + _STRETCHED_WINDOW))
        return width, (samples - width) / hops

    def read(self, utterance: Utterance, cached: bool = False) -> Clip:
        """The part of the recording that is worth analysing, at least one window long.

        Args:
            cached: whether slow work on the file may be kept on disk, as suits a corpus.
        """
        return self.clip_of(self.sound_of(utterance), utterance)

    def sound_of(self, utterance: Utterance) -> ndarray:
        path = sound_file(utterance)
        samples = read_audio(path, self.sample_rate, utterance.start, utterance.end)
        for effect in utterance.effects:
            samples = effect(samples, self.sample_rate)
        return samples

    def clip_of(self, samples: ndarray, utterance: Utterance) -> Clip:
        if len(samples) < self.width:
            raise AsrError(
                f"{utterance} is too short: it lasts {len(samples) / self.sample_rate:.3f} s, "
                f"and one frame takes {self.window} s."
            )
        start, end = self._spoken(samples)
        return Clip(
            torch.from_numpy(samples[start:end]), utterance.start + start / self.sample_rate
        )

    def _spoken(self, samples: ndarray) -> Bounds:
        start, end = self._audible(samples)
        if self.endpoints is None:
            return start, end
        if word := self.endpoints(samples[start:end], self.sample_rate):
            start, end = start + word[0], start + word[1]
        length = max(end - start, self.width, round(_SHORTEST_WORD * self.sample_rate))
        start = max(0, min((start + end - length) // 2, len(samples) - length))
        return start, min(start + length, len(samples))

    def _audible(self, samples: ndarray) -> Bounds:
        """Leave out digital silence at the ends, which is unlike any silence in training."""
        changes = np.abs(np.diff(samples))
        audible = np.flatnonzero(changes >= changes.max() * 10 ** (-self.dynamic_range / 20))
        start = max(0, min(audible[0] - self.step, len(samples) - self.width))
        return int(start), int(max(audible[-1] + 2 + self.step, start + self.width))

    def is_silent(self, clip: Clip) -> bool:
        return is_steady(clip.samples, self.sample_rate)

    def frames_of(self, clips: Sequence[Clip]) -> list[Tensor]:
        """The (frames, dims) features of each clip."""
        waveforms = [clip.samples for clip in clips]
        if self.subtraction:
            waveforms = [subtract_noise(w, self.sample_rate, self.subtraction) for w in waveforms]
        return self.extract(waveforms)

    def extract(self, waveforms: Sequence[Tensor]) -> list[Tensor]:
        """The (frames, dims) features of each waveform."""
        features: dict[int, Tensor] = {}
        for batch in by_length([len(waveform) for waveform in waveforms], _BATCH_SAMPLES):
            chosen = [waveforms[index] for index in batch]
            if self.frames is None and len(chosen[-1]) > 2 * _BLOCK_FRAMES * self.step:
                features.update(zip(batch, map(self._in_blocks, chosen), strict=True))
                continue
            frames, lengths = self(pad_sequence(chosen, True), torch.tensor([*map(len, chosen)]))
            for index, padded, length in zip(batch, frames, lengths.tolist(), strict=True):
                features[index] = padded[:length]
        return [features[index] for index in range(len(waveforms))]

    def _in_blocks(self, waveform: Tensor) -> Tensor:
        """Analyse a long recording piece by piece, each with its own level and mean."""
        total = (len(waveform) - self.width) // self.step + 1
        edges = np.linspace(0, total, total // _BLOCK_FRAMES + 1).astype(int).tolist()
        blocks = []
        for start, end in pairwise(edges):
            first, last = max(0, start - _BLOCK_MARGIN), end + _BLOCK_MARGIN
            piece = waveform[None, first * self.step : last * self.step + self.width]
            blocks.append(
                self(piece, torch.tensor([piece.shape[1]]))[0][0, start - first : end - first]
            )
        return torch.cat(blocks)

    def forward(self, waveforms: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, samples) and their lengths, to (batch, frames, dims) and theirs."""
        if self.frames is None:
            return self._analyse(self.windows(waveforms, lengths))
        # Only long clips have windows of their own width, so there are few groups.
        widths = [self._framing(length)[0] for length in lengths.tolist()]
        frames = waveforms.new_empty(len(widths), self.frames, sum(self.streams))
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
            waveforms = self._emphasised(waveforms)
        rows = torch.arange(len(starts), device=device)[:, None]
        samples = waveforms.unfold(1, width, 1)[rows, starts]
        if self.remove_offset:
            samples = self._emphasised(samples - samples.mean(2, keepdim=True))
        return Windows(
            samples.mul_(torch.hamming_window(width, False, dtype=samples.dtype, device=device)),
            lengths,
            self.sample_rate,
            fft_size=max(self.fft_size or 0, 1 << (width - 1).bit_length()),
            noise_floor=10 ** (-self.dynamic_range / 10),
        )

    def _emphasised(self, samples: Tensor) -> Tensor:
        previous = torch.cat([samples[..., :1], samples[..., :-1]], -1)
        return samples.sub(previous, alpha=self.pre_emphasis)
