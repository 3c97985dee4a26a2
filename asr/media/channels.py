"""Finding out whether a recording's channels hold different speech, as those of a call do."""

import numpy as np
from numpy import ndarray

from asr.media.audio import channel_blocks
from asr.media.detector import speech_in, stretches
from asr.media.levels import frame_powers
from asr.media.sounds import Readable, open_sound

_ALIKE = 0.6  # the correlation of two channels' levels in dB, if they hear one voice
_PAUSE, _WORD = 0.2, 0.25  # seconds


def channel_count(path: Readable) -> int:
    with open_sound(path) as sound:
        return sound.channels


def separate_voices(path: Readable, start: float = 0.0, end: float | None = None) -> list[int]:
    """The channels, from 1, with speech that no other has. None unless there are several."""
    found: set[int] = set()
    with open_sound(path) as sound:
        for block in channel_blocks(sound, path, start, end) if sound.channels > 1 else ():
            changes = np.diff(block, axis=0).T  # which hide hum and offsets
            levels = np.log([frame_powers(channel, sound.rate) + 1e-20 for channel in changes])
            for channel in {*range(sound.channels)} - found:
                if _has_own_voice(block[:, channel], sound.rate, levels, channel):
                    found.add(channel)
            if len(found) == sound.channels:
                break
    return [channel + 1 for channel in sorted(found)] if len(found) > 1 else []


def _has_own_voice(samples: ndarray, rate: int, levels: ndarray, channel: int) -> bool:
    """`levels` are (channels, frames of 10 ms)."""
    for start, end in stretches(speech_in(np.ascontiguousarray(samples), rate), _PAUSE):
        if end - start >= _WORD:
            near = levels[:, max(0, round(100 * (start - _PAUSE))) : round(100 * (end + _PAUSE))]
            near = (near - near.mean(1, keepdims=True)) / (near.std(1, keepdims=True) + 1e-6)
            if np.delete(near @ near[channel], channel).max() < _ALIKE * near.shape[1]:
                return True
    return False
