"""Reading recordings, whatever their format, as mono waveforms."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import soxr
from numpy import ndarray

from asr.errors import AsrError
from asr.media.levels import frames_of
from asr.media.sounds import Readable, Sound, Source, open_sound
from asr.support.turns import give_way

MAX_HOURS = 24  # of a recording that is read in blocks
MAX_HOURS_AT_ONCE = 2  # of one that is held in memory
_END_TOLERANCE = 0.05  # seconds that a rounded end time may overshoot the recording
_UNUSED_CHANNEL = 0.01  # of the loudest channel's power
_SPEECH_RANGE = 30  # in power, from the pauses to the peaks
_OPPOSED = -0.2  # the correlation below which two channels would partly cancel
_BLOCK_SECONDS = 5
_BLOCK_VALUES = 1 << 21  # shortens the blocks of a recording with very many channels


def read_audio(
    path: Readable, sample_rate: int, start: float = 0.0, end: float | None = None
) -> ndarray:
    """Read a recording, or the span from `start` to `end` seconds.

    Returns:
        (samples,) float32 at `sample_rate`, with full scale at 1.
    """
    return np.concatenate([*_mono_blocks(path, sample_rate, start, end, MAX_HOURS_AT_ONCE)])


def audio_blocks(
    path: Readable, sample_rate: int, start: float = 0.0, end: float | None = None
) -> Iterator[ndarray]:
    """The samples of `read_audio`, a few seconds at a time and in bounded memory."""
    return filter(len, _mono_blocks(path, sample_rate, start, end, MAX_HOURS))


def sample_rate_of(path: Readable) -> int:
    with open_sound(path) as sound:
        return sound.rate


def duration_of(path: Readable) -> float:
    with open_sound(path) as sound:
        return (sound.length or sum(map(len, channel_blocks(sound, path)))) / sound.rate


def channel_blocks(
    sound: Sound,
    path: Readable,
    start: float = 0.0,
    end: float | None = None,
    hours: int = MAX_HOURS,
) -> Iterator[ndarray]:
    """Yield (samples, channels) as they were recorded, in blocks of a few seconds."""
    pending, count = [], 0
    size = min(_BLOCK_SECONDS * sound.rate, _BLOCK_VALUES // sound.channels)
    channel = path.channel if isinstance(path, Source) else None
    if channel is not None and not 1 <= channel <= sound.channels:
        raise AsrError(f"{path} has no channel {channel}: it has {sound.channels}, counted from 1.")
    for piece in _span(sound, path, start, end, hours):
        give_way()
        pending.append(piece[:, channel - 1 : channel] if channel else piece)
        if (count := count + len(piece)) >= size:
            yield np.concatenate(pending)
            pending, count = [], 0
    if count:
        yield np.concatenate(pending)


def mixed_down(blocks: Iterable[ndarray], rate: int) -> Iterator[ndarray]:
    """Average the channels in use, first inverting those that would cancel the loudest.

    The choice follows the last few blocks, as each speaker may have a channel of their own.
    """
    scatter = np.zeros(())
    for block in blocks:
        if block.shape[1] == 1:
            yield block[:, 0]
            continue
        centred = block - block.mean(0, dtype=np.float64)
        scatter = scatter / 2 + centred.T @ centred
        power = scatter.diagonal()
        loud = power >= _UNUSED_CHANNEL * power.max()
        used = loud | [_varies(channel, rate) for channel in block.T]
        signs = np.where(scatter[power.argmax()] < _OPPOSED * np.sqrt(power * power.max()), -1, 1)
        signs *= signs[loud.argmax()]  # so that the polarity does not follow the loudest
        yield block @ (signs * used / loud.sum()).astype(np.float32)


def _varies(samples: ndarray, rate: int) -> bool:
    """As speech does, however quiet, and the hiss or hum of an unused channel does not."""
    powers = frames_of(samples, 5 * rate).var(1)
    return len(powers) > 1 and bool(powers.max() > _SPEECH_RANGE * np.quantile(powers, 0.1))


def _mono_blocks(
    path: Readable, sample_rate: int, start: float, end: float | None, hours: int
) -> Iterator[ndarray]:
    with open_sound(path) as sound:
        blocks = mixed_down(channel_blocks(sound, path, start, end, hours), sound.rate)
        if sound.rate == sample_rate:
            yield from blocks
            return
        resampler, offset = soxr.ResampleStream(sound.rate, sample_rate, 1), None
        for block in blocks:
            # The resampler takes zeros to lie outside, so a DC offset would click at both ends.
            offset = block.mean() if offset is None else offset
            yield resampler.resample_chunk(block - offset) + offset
        yield resampler.resample_chunk(np.empty(0, np.float32), last=True) + offset


def _span(
    sound: Sound, path: Readable, start: float, end: float | None, hours: int
) -> Iterator[ndarray]:
    """Yield the decoder's pieces within a span, and check them. At least one has samples."""
    if not 0 <= start < (math.inf if end is None else end) or end == math.inf:
        raise AsrError(f"Cannot read {path}: {start} s to {end} s is not a span of time.")
    too_long = f"Cannot read {path}: it lasts over {hours} hours, the limit. Cut it into parts."
    if min(sound.declared_seconds, end or math.inf) - start > hours * 3600:
        raise AsrError(f"{too_long} Its header gives {sound.declared_seconds / 3600:,.1f} hours.")
    if start > MAX_HOURS * 3600:
        raise AsrError(f"Cannot read {path} from {start:g} s: the limit is {MAX_HOURS} hours.")
    first = round(start * sound.rate)
    stop = round(min(end or math.inf, 3 * MAX_HOURS * 3600) * sound.rate)
    reached, count = sound.length or 0, 0
    if sound.length is None or first < sound.length:
        for position, block in sound.blocks(first):
            piece = block[max(first - position, 0) : max(stop - position, 0)]
            if (count := count + len(piece)) > hours * 3600 * sound.rate:
                raise AsrError(too_long)
            if not np.isfinite(piece).all():
                raise AsrError(f"Cannot read {path}: some samples are NaN or infinite.")
            if len(piece):
                yield piece
            if (reached := position + len(block)) >= stop:
                break
    duration = reached / sound.rate
    if duration > 0 and (start >= duration or (end or 0) > duration + _END_TOLERANCE):
        span = f"from {start:g} s" + ("" if end is None else f" to {end:g} s")
        raise AsrError(f"Cannot read {path} {span}: it lasts only {duration:g} s.")
    if count == 0:
        raise AsrError(f"Cannot read {path}: it holds no samples.")
