"""Models, and synthetic sound for them to listen to."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import asr
from asr.media.synthesis import SAMPLE_RATE, Voice, synthesiser

RATE = 8000
STORED = Path(__file__).parents[1] / "stored_models/format_2_trained"
TALK = (
    "Ninguém viu aquele jardim verde perto da praia, porque chovia muito de manhã e o velho "
    "pescador preferiu ler o jornal dele debaixo de uma árvore bem alta junto ao rio."
)


class Room:
    """Sound is put together from the model's words, seconds of quiet, and arrays."""

    def __init__(self, corpus):
        self.takes = {}
        for take in corpus.train[:4]:
            samples = soundfile.read(take.path, dtype="float32")[0]
            loud = np.flatnonzero(abs(samples) > 0.1 * abs(samples).max())
            self.takes[take.text] = self.levelled(samples[max(0, loud[0] - 400) : loud[-1] + 400])
        with synthesiser() as say:
            self.talk = self.levelled(
                soxr.resample(say(TALK, Voice(variant="f4")), SAMPLE_RATE, RATE)
            )

    @staticmethod
    def levelled(samples):
        return 0.1 * samples / samples.std()

    def sound(self, *parts, talk=0.0):
        """`talk` is the gain of another voice, which never stops."""
        pieces = [self.takes[p] if isinstance(p, str) else p for p in parts]
        joined = np.concatenate(
            [np.zeros(round(p * RATE)) if np.isscalar(p) else p for p in pieces]
        )
        hiss = np.random.default_rng(0).normal(0, 0.002, len(joined))
        return (joined + hiss + talk * np.resize(self.talk, len(joined))).astype(np.float32)

    def seconds(self, *parts):
        return len(self.sound(*parts)) / RATE

    @staticmethod
    def heard(stream, sound):
        """Each sentence's text, after the time at which it came."""
        blocks = enumerate(np.split(sound, range(800, len(sound), 800)), 1)
        return [(count / 10, own.text) for count, block in blocks for own in stream.feed(block)]


@pytest.fixture(scope="session")
def room(tiny_corpus):
    return Room(tiny_corpus)


@pytest.fixture(scope="session")
def stored():
    return lambda name: asr.load(STORED / name)


@pytest.fixture(scope="session")
def model(hybrid_run):
    return asr.load(hybrid_run).with_grammar("public <a> = quatro centro-oeste [sim] | não;")
