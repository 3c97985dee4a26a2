"""Reading recordings, whatever their format, as mono waveforms."""

import io
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
import soxr

from asr.errors import AsrError

_END_TOLERANCE = 0.05  # seconds that a rounded end time may overshoot the recording
_UNUSED_CHANNEL = 0.01  # of the loudest channel's power
_BLOCK_FRAMES = 1 << 20


def read_audio(
    path: str | Path, sample_rate: int, start: float = 0.0, end: float | None = None
) -> np.ndarray:
    """Read a recording, or the span from `start` to `end` seconds.

    Returns:
        (samples,) float32 at `sample_rate`, with full scale at 1.
    """
    if not 0 <= start < (math.inf if end is None else end) or end == math.inf:
        raise AsrError(f"Cannot read {path}: {start} s to {end} s is not a span of time.")
    with _opened(path) as sound:
        rate = sound.samplerate
        duration = sound.frames / rate
        if duration > 0 and (start >= duration or (end or 0) > duration + _END_TOLERANCE):
            span = f"from {start:g} s" + ("" if end is None else f" to {end:g} s")
            raise AsrError(f"Cannot read {path} {span}: it lasts only {duration:g} s.")
        stop = sound.frames if end is None else min(round(end * rate), sound.frames)
        channels = _read_frames(sound, round(start * rate), stop)
    if channels.size == 0:
        raise AsrError(f"Cannot read {path}: it holds no samples.")
    if not np.isfinite(channels).all():
        raise AsrError(f"Cannot read {path}: some samples are NaN or infinite.")
    waveform = _mix_down(channels)
    return waveform if rate == sample_rate else soxr.resample(waveform, rate, sample_rate)


def sample_rate_of(path: str | Path) -> int:
    with _opened(path) as sound:
        return int(sound.samplerate)


def duration_of(path: str | Path) -> float:
    with _opened(path) as sound:
        return float(sound.frames / sound.samplerate)


class _Sound(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read, which fails at the end of a FLAC of unknown
        # length and restarts the MP3 decoder. Explicit seeks still work.
        return False


@contextmanager
def _opened(path: str | Path) -> Iterator[soundfile.SoundFile]:
    try:
        with Path(path).open("rb") as stream:
            if not (head := stream.peek()):
                raise AsrError(f"Cannot read {path}: the file is empty.")
            with _Sound(_source(stream, head)) as sound:
                yield sound
    except OSError as error:
        raise AsrError(f"Cannot read {path}: {error.strerror or error}.") from error
    except soundfile.LibsndfileError as error:
        raise AsrError(
            f"Cannot read {path}: it is damaged, or is not WAV, FLAC, Ogg or MP3 audio "
            f"({error.error_string.rstrip('.')})."
        ) from error


def _source(stream: io.BufferedReader, head: bytes) -> io.BytesIO | int:
    """Bytes or a descriptor, which unlike a path are judged by content and not by extension.

    A WAV file whose recorder could not go back to write its length, and left zero, is mended.
    """
    position = 12
    while head.startswith(b"RIFF") and position + 8 <= len(head):
        size = int.from_bytes(head[position + 4 : position + 8], "little")
        if head.startswith(b"data", position):
            # Tags may follow a recording that really is empty.
            if size or re.match(b"LIST|id3 ", head[position + 8 :], re.IGNORECASE):
                break
            data = bytearray(stream.read())
            data[4:8] = data[position + 4 : position + 8] = b"\xff" * 4  # "up to the end"
            return io.BytesIO(data)
        position += 8 + size + size % 2
    if not stream.seekable():
        return io.BytesIO(stream.read())
    os.lseek(stream.fileno(), 0, os.SEEK_SET)
    return os.dup(stream.fileno())  # libsndfile closes it, even when it fails


def _read_frames(sound: soundfile.SoundFile, first: int, stop: int) -> np.ndarray:
    """Return (frames, channels), read in blocks because a header may overstate the length."""
    # Start a second early: an MP3 frame cannot be decoded without those before it.
    early = first - sound.samplerate
    position = sound.seek(early) if early > 0 and soundfile.SoundFile.seekable(sound) else 0
    blocks = [np.empty((0, sound.channels), np.float32)]
    while position < stop:
        block = sound.read(min(stop - position, _BLOCK_FRAMES), dtype="float32", always_2d=True)
        if len(block) == 0:
            break
        blocks.append(block[max(first - position, 0) :])
        position += len(block)
    return np.concatenate(blocks)


def _mix_down(channels: np.ndarray) -> np.ndarray:
    """Average the channels in use, first inverting those that would cancel the loudest."""
    if channels.shape[1] == 1:
        return channels[:, 0]
    covariance = np.cov(channels, rowvar=False, bias=True)
    power = covariance.diagonal()
    used = power >= _UNUSED_CHANNEL * power.max()
    signs = np.where(covariance[power.argmax()] < 0, -1, 1)
    return channels @ (signs * used / used.sum()).astype(np.float32)
