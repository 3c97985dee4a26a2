"""Copies of utterances in other conditions. Their effects are applied as they are read."""

import contextlib
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path

import numpy as np

from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.media.effects import Channel, Retiming
from asr.media.noise import AddedNoise, Level, Recording, recordings_in, unit_power
from asr.media.surroundings import RecordedRoom, Surroundings
from asr.support.files import stamp

_VOICES, _POOL = 6, 40  # of babble: those heard at once, and the recordings they are drawn from
_MOST_DECIBELS = 200
_EVENTS = 0.4  # the share of changing noises that have the sounds of a house
_QUIETER_TALKER = 6.0  # dB, or nothing would tell which of two voices is the one to hear


class Noise:
    """
    Args:
        kind: `white`, `coloured` from rumble to hiss, `babble`, a sound file, or a folder of them.
            `varied` is coloured, babble or one other talker, often with the sounds of a house.
            `talker` is one other recording. `surroundings` is synthetic, and has no words.
        talkers: the recordings that babble and a talker are drawn from.
    """

    def __init__(self, kind: str, talkers: Sequence[Utterance] = (), seed: int = 0) -> None:
        self.kind, self.seed, self.sources = kind, seed, list[Recording]()
        if kind in ("babble", "talker", "varied"):
            self.sources = _readable(talkers[:: len(talkers) // _POOL + 1])
            if len(self.sources) < 2:
                raise AsrError(
                    f"The noise {kind} is made from the corpus, which needs 2 readable recordings."
                )
        elif kind not in ("white", "coloured", "surroundings"):
            self.sources = recordings_in(Path(kind).expanduser())

    def applied_to(self, utterance: Utterance, snr: Level) -> Utterance:
        """The utterance at this level, in place of any noise added before."""
        effects = tuple(e for e in utterance.effects if not isinstance(e, AddedNoise))
        if snr == "clean":
            return replace(utterance, effects=effects)
        if not isinstance(snr, int | float) or not abs(snr) < _MOST_DECIBELS:
            raise AsrError(f"An SNR must be a number of decibels or 'clean', not {snr!r}.")
        random = np.random.default_rng(seed := _seed(utterance, self.seed, float(snr)))
        if self.kind == "surroundings":
            place = Surroundings(float(snr), seed, events=random.random() < _EVENTS)
            return replace(utterance, effects=(*effects, place))
        others = [s for s in self.sources if (s.path, s.start) != (utterance.path, utterance.start)]
        order = random.permutation(len(others := others or self.sources))
        kind, events = self.kind, False
        if kind == "varied":
            kind = random.choice(["coloured", "babble", "talker"])
            events = random.random() < _EVENTS
            snr = max(snr, _QUIETER_TALKER) if kind == "talker" else snr
        count = {"babble": _VOICES, "coloured": 0}.get(kind, 1)
        sources = tuple(others[index] for index in order[:count])
        tilt = random.uniform(-1.2, 0.2) if kind == "coloured" else 0.0
        added = AddedNoise(float(snr), seed, sources, tilt, events)
        return replace(utterance, effects=(*effects, added))

    def copies(self, utterances: Sequence[Utterance], snrs: Sequence[Level]) -> list[Utterance]:
        """Each at each level. What counts sentences or reads lips takes only the first."""
        if not snrs:
            raise AsrError("Training needs at least one SNR, such as [clean] or [9].")
        return [
            replace(self.applied_to(utterance, snr), is_copy=utterance.is_copy or index > 0)
            for utterance in utterances
            for index, snr in enumerate(snrs)
        ]


@dataclass(frozen=True)
class Distortion:
    """The ranges of a random change of conditions. Features ignore the level, so it is not varied.

    Attributes:
        speed: the largest relative change.
        silence: the most seconds added at each end.
        reverberation: the longest decay by 60 dB, in seconds.
        colour: the typical height of the bumps in the microphone's response, in dB.
        snr: the range of the noise, in dB below the speech.
        echo: the most dB by which a room's sound outweighs the direct sound. It is about 3 at arm's
            length, and 15 across a room.
        rooms: the share of copies that are in one.
    """

    seed: int = 0
    speed: float = 0.1
    silence: float = 0.25
    reverberation: float = 0.5
    colour: float = 6.0
    snr: tuple[float, float] = (8.0, 45.0)
    echo: float = 3.0
    rooms: float = 0.5

    def applied_to(self, utterance: Utterance, copy: int, noise: Noise) -> Utterance:
        random = np.random.default_rng(seed := _seed(utterance, self.seed, copy))
        percent = round(100 * (1 + self.speed) ** random.uniform(-1, 1))
        # Half the ends stay as they are, because some users trim their recordings.
        before, after = random.uniform(-self.silence, self.silence, 2).clip(0).tolist()
        decay = self.reverberation * max(0.0, random.random() - 1 + self.rooms) / (self.rooms or 1)
        room = Channel(seed + 1, decay, self.colour, self.echo)
        effects = Retiming(percent, before, after), room
        changed = replace(utterance, effects=(*utterance.effects, *effects), is_copy=True)
        return noise.applied_to(changed, random.uniform(*self.snr))


def in_rooms(utterances: Sequence[Utterance], responses: Path) -> list[Utterance]:
    """Each in the next room, of a file or a folder of impulse responses."""
    if not responses.exists():
        raise AsrError(f"The room {responses} is no impulse response, and no folder of them.")
    rooms = cycle(map(RecordedRoom, recordings_in(responses)))
    return [replace(u, effects=(*u.effects, next(rooms))) for u in utterances]


def _seed(utterance: Utterance, *draw: float) -> int:
    """The same wherever the corpus is kept."""
    name = *draw, utterance.path.name, utterance.speaker, utterance.start
    return zlib.crc32(repr(name).encode())


def _readable(talkers: Sequence[Utterance]) -> list[Recording]:
    sources = []
    for talker in talkers:
        with contextlib.suppress(AsrError):  # it is listed when its own features fail
            path = sound_file(talker).path
            unit_power(source := Recording(path, stamp(path), talker.start, talker.end), 16_000)
            sources.append(source)
    return sources
