"""Front ends that read lips: alone, or beside the sound."""

import zlib
from collections.abc import Sequence
from typing import Literal

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from asr.data.sources import has_sound, sound_file, video_file
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.features.base import FrontEnd
from asr.features.framing import Clip, sound_of
from asr.features.lips.analysis import MouthAnalysis
from asr.features.lips.colour_tracker import ColourTracker
from asr.features.lips.mouths import COLUMNS, ROWS, Mouths, are_moving, cached_mouths, find_mouths
from asr.features.lips.trackers import CroppedMouth, FaceTracker, Tracker, cut_out
from asr.features.transforms import Deltas
from asr.media.activity import clarity
from asr.support.devices import device_of

# The last columns of an audio-visual frame. Clarity is 0 without sound, and visibility is 0 or 1.
CLARITY, VISIBLE, RELIABILITY_COLUMNS = -2, -1, 2

_MISMATCH = 0.5  # seconds by which sound and picture may differ in length
_BORROWING = 0.6  # seconds over which a frame with no mouth borrows from its neighbours
_JITTER = 0.04  # of a mouth's width, the typical shift and change of size in a copy


def tracker_named(name: str, lip_threshold: float) -> Tracker:
    trackers = {
        "face": FaceTracker(),
        "colour": ColourTracker(lip_threshold),
        "cropped": CroppedMouth(),
    }
    return trackers[name]


class VideoFrontEnd(FrontEnd):
    """Features of the mouth, interpolated to one frame every `hop`. It needs no sound.

    Args:
        lip_threshold: of the `colour` tracker.
        levelling: `contrast` gives each clip's pixels mean 0 and variance 1. `mean` then also
            subtracts its mean picture, and with it most of the speaker's looks.
        sample_rate: only counts time.
    """

    watches = True

    def __init__(
        self,
        analysis: MouthAnalysis,
        tracker: Literal["face", "colour", "cropped"] = "face",
        lip_threshold: float = 0.56,
        levelling: Literal["none", "contrast", "mean"] = "mean",
        deltas: Deltas | None = None,
        hop: float = 0.01,
        sample_rate: int = 16_000,
    ) -> None:
        super().__init__(sample_rate, hop, [analysis.count] * (deltas.blocks if deltas else 1))
        self.analysis, self.deltas = analysis, deltas
        self.tracker, self.lip_threshold, self.levelling = tracker, lip_threshold, levelling
        self.finder = tracker_named(tracker, lip_threshold)

    def mouths_of(self, utterance: Utterance, cached: bool = False) -> Mouths:
        find = cached_mouths if cached else find_mouths
        return find(self.finder, video_file(utterance), utterance.start, utterance.end)

    def read(self, utterance: Utterance, cached: bool = False) -> Clip:
        mouths = self.mouths_of(utterance, cached)
        if not len(mouths.times):
            raise AsrError(f"Cannot read lips: {_absence(utterance, mouths)}.")
        start, end = max(utterance.start, mouths.span[0]), utterance.end or mouths.span[1]
        if end > mouths.span[1] + _MISMATCH:
            raise AsrError(f"Cannot read {utterance}: its picture ends at {mouths.span[1]:.2f} s.")
        samples = max(round((end - start) * self.sample_rate), self.step)
        if utterance.is_copy:  # its effects change only the sound, so they seed a change here
            mouths = _jittered(mouths, zlib.crc32(repr(utterance.effects).encode()))
        return Clip(torch.zeros(1).expand(samples), float(start), mouths)

    def is_still(self, clip: Clip) -> bool:
        return not are_moving(clip.mouths, clip.mouths.times).any()

    def frames_of(self, clips: Sequence[Clip]) -> list[Tensor]:
        return [
            self.frames_at(self.centres(clip.start, len(clip.samples) // self.step), clip)
            for clip in clips
        ]

    def frames_at(self, times: ndarray, clip: Clip) -> Tensor:
        """(times, dims) features at any seconds into the file; zeros if there is no mouth."""
        if (mouths := clip.mouths) is None or not len(mouths.times):
            return torch.zeros(len(times), self.dims)
        pixels = torch.from_numpy(mouths.pixels.astype(np.float32))
        if self.levelling != "none":
            centre = pixels.mean(0) if self.levelling == "mean" else pixels.mean()
            pixels = (pixels - centre) / pixels.std().clamp(min=1)
        device = device_of(self)
        features = self.analysis(pixels.to(device), torch.tensor(mouths.sizes).to(device)).cpu()
        places = torch.from_numpy(np.interp(times, mouths.times, np.arange(len(features))))
        before, after = features[places.floor().long()], features[places.ceil().long()]
        frames = before.lerp_(after, places.frac().float()[:, None])
        return self.deltas(frames[None], torch.tensor([len(frames)]))[0] if self.deltas else frames


class AudioVisualFrontEnd(FrontEnd):
    """Each frame of `audio`, then that of `video` at the same time, then the reliability columns.

    A recording that lacks one stream gives a warning, and its reliability is 0.
    """

    watches = True

    def __init__(self, audio: FrontEnd, video: VideoFrontEnd) -> None:
        streams = [*audio.streams, *video.streams, RELIABILITY_COLUMNS]
        super().__init__(audio.sample_rate, audio.hop, streams, audio.window)
        check_sound(audio)
        if audio.hop != video.hop:
            raise AsrError(f"Sound and lips need one hop, not {audio.hop} s and {video.hop} s.")
        self.audio, self.video = audio, video

    def read(self, utterance: Utterance, cached: bool = False) -> Clip:
        try:
            samples = sound_of(utterance, self.sample_rate)
        except AsrError:
            if utterance.content is not None or has_sound(sound_file(utterance).path):
                raise
            clip = self.video.read(utterance, cached)
            complain(f"{utterance} has no sound, so only its lips are read.")
            return clip._replace(samples=torch.zeros(max(len(clip.samples), self.width)))
        clip = self.audio.clip_of(samples, utterance)
        mouths = self.video.mouths_of(utterance, cached)
        _check_lengths(utterance, len(samples) / self.sample_rate, mouths)
        if not len(mouths.times):
            complain(f"Only the sound is used: {_absence(utterance, mouths)}.")
        return clip._replace(mouths=mouths)

    def is_still(self, clip: Clip) -> bool:
        return self.video.is_still(clip)

    def trimmed(self, samples: ndarray, start: float, name: str) -> Clip:
        return self.audio.trimmed(samples, start, name)

    def frames_of(self, clips: Sequence[Clip]) -> list[Tensor]:
        joined = []
        for clip, heard in zip(clips, self.audio.frames_of(clips), strict=True):
            assert clip.mouths is not None
            times = self.centres(clip.start, len(heard))
            reliability = torch.empty(len(heard), RELIABILITY_COLUMNS)
            reliability[:, CLARITY] = clarity(clip.samples, self.sample_rate)
            reliability[:, VISIBLE] = torch.from_numpy(_visible(times, clip.mouths))
            joined.append(torch.cat([heard, self.video.frames_at(times, clip), reliability], 1))
        return joined


def check_sound(audio: FrontEnd) -> None:
    """That lips can be added to its frames."""
    if audio.watches:
        raise AsrError(
            "This model learns the sound first, so `features` must be of sound, such as mfcc. "
            "Those of the lips are in model.lips.features."
        )
    if getattr(audio, "frames", None):
        raise AsrError(
            "Lips need a fixed hop between the sound's frames: set features.frames=null."
        )


def _visible(times: ndarray, mouths: Mouths) -> ndarray:
    edges = np.concatenate([[-np.inf], mouths.times, [np.inf]])
    following = np.searchsorted(edges, times)
    return np.minimum(times - edges[following - 1], edges[following] - times) <= _BORROWING


def _check_lengths(utterance: Utterance, seconds: float, mouths: Mouths) -> None:
    if len(mouths.span) and abs(mouths.span[1] - utterance.start - seconds) > _MISMATCH:
        raise AsrError(
            f"The sound of {utterance} lasts {seconds:.2f} s, but the picture in "
            f"{video_file(utterance).name} lasts {mouths.span[1] - utterance.start:.2f} s. "
            f"They may differ by {_MISMATCH} s at most."
        )


def _absence(utterance: Utterance, mouths: Mouths) -> str:
    if not len(mouths.span):
        return f"{utterance} has no picture"
    return f"no face was found in {video_file(utterance)}"


def _jittered(mouths: Mouths, seed: int) -> Mouths:
    right, down, growth = np.random.default_rng(seed).normal(0, _JITTER, 3)
    size = np.array([COLUMNS, ROWS])
    box = np.array([*(np.array([right, down]) - growth / 2) * size, *(1 + growth) * size])
    return mouths._replace(pixels=np.array([cut_out(p, box, COLUMNS, ROWS) for p in mouths.pixels]))
