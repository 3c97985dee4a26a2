"""Recorded commands, played one after another over a background, for a listener that is always on.

Each command is brought to one level, by its frames within 20 dB of the loudest, and ends with the
last of those. The SNR is from that level to the background's mean. In a room, a command is first
convolved with one second of the next impulse response. Commands lie 2 to 4 s apart.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from asr.data.readers.manifest import read_manifest
from asr.media.audio import read_audio
from asr.media.sounds import Source

RATE, BLOCK, LEVEL, IN_TIME = 16_000, 1600, 0.05, 1.5
FRAME = 400

# Takes a block, and gives the answers that came with it.
Listener = Callable[[np.ndarray], Iterable[Any]]


class Command(NamedTuple):
    start: float
    end: float
    right: Any


def read(path: Path, channel: int | None = None) -> np.ndarray:
    return read_audio(Source(path, channel=channel), RATE)


def talk(manifest: Path, share: slice = slice(None)) -> Iterator[np.ndarray]:
    return (read(utterance.path) for utterance in read_manifest(manifest)[share])


def loud_frames(samples: np.ndarray) -> tuple[float, int]:
    """Their RMS, and the sample after the last."""
    powers = (samples[: len(samples) - len(samples) % FRAME].reshape(-1, FRAME) ** 2).mean(1)
    (loud,) = np.nonzero(powers > 0.01 * powers.max())
    return float(powers[loud].mean() ** 0.5), FRAME * (int(loud[-1]) + 1)


def scene(
    clips: Sequence[tuple[Path, Any]],
    background: np.ndarray,
    snr: float,
    rooms: Sequence[Path] = (),
) -> tuple[np.ndarray, list[Command]]:
    responses = [own[abs(own).argmax() :][:RATE] for own in (read(path, 1) for path in rooms)]
    gaps, parts, commands, length = np.random.default_rng(0).uniform(2, 4, len(clips)), [], [], 0
    for index, (path, right) in enumerate(clips):
        speech, gap = read(path), int(gaps[index] * RATE)
        first = length + gap
        commands.append(Command(first / RATE, (first + loud_frames(speech)[1]) / RATE, right))
        if responses:
            speech = fftconvolve(speech, responses[index % len(responses)])[
                : len(speech) + RATE // 4
            ]
        parts.append(np.pad(speech * LEVEL / loud_frames(speech)[0], (gap, 0)))
        length += len(parts[-1])
    sound = np.pad(np.concatenate(parts), (0, 3 * RATE))
    looped = np.resize(background, len(sound))
    return (sound + looped * LEVEL / looped.std() * 10 ** (-snr / 20)).astype("f4"), commands


def listened(
    listener: Listener, sounds: Iterable[np.ndarray]
) -> tuple[list[tuple[float, Any]], float, float]:
    """Each answer after the time at which it came; the seconds of sound; the CPU seconds."""
    answers, fed, cost, rest = [], 0, 0.0, np.empty(0, np.float32)
    for sound in sounds:
        sound, began = np.concatenate([rest, sound]), time.process_time()
        rest = sound[len(sound) - len(sound) % BLOCK :]
        for block in sound[: len(sound) - len(rest)].reshape(-1, BLOCK):
            fed += BLOCK
            answers += [(fed / RATE, answer) for answer in listener(block)]
        cost += time.process_time() - began
    return answers, fed / RATE, cost


def delays(
    answers: Sequence[tuple[float, Any]],
    commands: Sequence[Command],
    is_right: Callable[[Any, Any], bool],
) -> list[float]:
    """Of the commands whose right answer came in time."""
    found = []
    for start, end, right in commands:
        times = (t for t, own in answers if start < t <= end + IN_TIME and is_right(own, right))
        if (first := next(times, None)) is not None:
            found.append(first - end)
    return found
