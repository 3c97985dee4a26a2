"""Finding out whether a recording's channels hold different speech, as those of a call do."""

import numpy as np
from numpy import ndarray

from asr.media.audio import channel_blocks
from asr.media.sounds import Readable, open_sound
from asr.media.voice import PAUSE_FRAMES, bursts, powers_of

_ALIKE = 0.6  # the correlation of two channels' levels in dB, if they hear one voice


def channel_count(path: Readable) -> int:
    with open_sound(path) as sound:
        return sound.channels


def separate_voices(path: Readable, start: float = 0.0, end: float | None = None) -> list[int]:
    """The channels, from 1, with speech that no other has. None unless there are several."""
    found: set[int] = set()
    with open_sound(path) as sound:
        for block in channel_blocks(sound, path, start, end) if sound.channels > 1 else ():
            levels = np.log([powers_of(channel, sound.rate) + 1e-20 for channel in block.T])
            for channel in {*range(sound.channels)} - found:
                if _has_own_voice(block[:, channel], sound.rate, levels, channel):
                    found.add(channel)
            if len(found) == sound.channels:
                break
    return [channel + 1 for channel in sorted(found)] if len(found) > 1 else []


def _has_own_voice(samples: ndarray, rate: int, levels: ndarray, channel: int) -> bool:
    """`levels` are (channels, frames)."""
    for burst in bursts(samples, rate):
        if burst.is_word:
            near = levels[:, max(0, burst.start - PAUSE_FRAMES) : burst.end + PAUSE_FRAMES]
            near = (near - near.mean(1, keepdims=True)) / (near.std(1, keepdims=True) + 1e-6)
            if np.delete(near @ near[channel], channel).max() < _ALIKE * near.shape[1]:
                return True
    return False
