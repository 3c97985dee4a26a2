"""Reading recordings, whatever their format, as mono waveforms."""

import math
from pathlib import Path

import numpy as np
import soxr

from asr.data.sounds import open_sound
from asr.errors import AsrError

_END_TOLERANCE = 0.05  # seconds that a rounded end time may overshoot the recording
_UNUSED_CHANNEL = 0.01  # of the loudest channel's power


def read_audio(
    path: str | Path, sample_rate: int, start: float = 0.0, end: float | None = None
) -> np.ndarray:
    """Read a recording, or the span from `start` to `end` seconds.

    Returns:
        (samples,) float32 at `sample_rate`, with full scale at 1.
    """
    if not 0 <= start < (math.inf if end is None else end) or end == math.inf:
        raise AsrError(f"Cannot read {path}: {start} s to {end} s is not a span of time.")
    with open_sound(path) as sound:
        rate = sound.rate
        first, stop = round(start * rate), math.inf if end is None else round(end * rate)
        blocks, reached = [np.empty((0, sound.channels), np.float32)], sound.length or 0
        if sound.length is None or first < sound.length:
            for position, block in sound.blocks(first):
                blocks.append(block[max(first - position, 0) : min(stop - position, len(block))])
                if (reached := position + len(block)) >= stop:
                    break
    duration = reached / rate
    if duration > 0 and (start >= duration or (end or 0) > duration + _END_TOLERANCE):
        span = f"from {start:g} s" + ("" if end is None else f" to {end:g} s")
        raise AsrError(f"Cannot read {path} {span}: it lasts only {duration:g} s.")
    channels = np.concatenate(blocks)
    if channels.size == 0:
        raise AsrError(f"Cannot read {path}: it holds no samples.")
    if not np.isfinite(channels).all():
        raise AsrError(f"Cannot read {path}: some samples are NaN or infinite.")
    waveform = _mix_down(channels)
    return waveform if rate == sample_rate else soxr.resample(waveform, rate, sample_rate)


def sample_rate_of(path: str | Path) -> int:
    with open_sound(path) as sound:
        return sound.rate


def duration_of(path: str | Path) -> float:
    with open_sound(path) as sound:
        return (sound.length or sum(len(block) for _, block in sound.blocks(0))) / sound.rate


def _mix_down(channels: np.ndarray) -> np.ndarray:
    """Average the channels in use, first inverting those that would cancel the loudest."""
    if channels.shape[1] == 1:
        return channels[:, 0]
    covariance = np.cov(channels, rowvar=False, bias=True)
    power = covariance.diagonal()
    used = power >= _UNUSED_CHANNEL * power.max()
    signs = np.where(covariance[power.argmax()] < 0, -1, 1)
    return channels @ (signs * used / used.sum()).astype(np.float32)
