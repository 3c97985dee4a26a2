import numpy as np
import pytest
import soxr

from asr.decoding.whisper.heard import Heard
from asr.decoding.whisper.loading import load_whisper
from asr.media.synthesis import SAMPLE_RATE, Voice, synthesiser


@pytest.fixture(scope="session")
def whisper(tiny_whisper):
    return load_whisper(tiny_whisper())


class Scripted:
    """Stands for a Whisper that would write some texts with these probabilities."""

    seconds, longest, is_padded = 30.0, 100, False

    def __init__(self, vocabulary, size, texts):
        self.vocabulary, self.size, self.calls = vocabulary, size, 0
        self.rows = {(*vocabulary.tokens([t])[0], vocabulary.end): p for t, p in texts.items()}

    def steps(self, samples, frames=None, is_exact=False):
        given, rows, count = [], self.rows if len(samples) else {}, max(1, len(samples) // 320)

        def step(tokens, positions, visible):
            self.calls += bool(rows)
            given.extend(tokens.tolist())
            chances = np.full((len(tokens), self.size), 1e-7)
            for own, mask in zip(chances, visible, strict=True):
                before = np.array(given)[mask].tolist()
                prompted = self.vocabulary.marks["task"][-1]
                said = tuple(before[before.index(prompted) + 1 :] if prompted in before else ())
                for row, chance in rows.items():
                    if row[: len(said)] == said and len(row) > len(said):
                        own[row[len(said)]] += chance
            centres = count * (positions[:, None] - 2.5) / max(map(len, self.rows))
            attention = np.exp(-abs(np.arange(count) - centres))
            return np.log(chances / chances.sum(1, keepdims=True)), attention

        return step


@pytest.fixture(scope="session")
def scripted(whisper):
    return lambda texts: Scripted(whisper.vocabulary, whisper.text.tokens, texts)


@pytest.fixture(scope="session")
def hearing(scripted):
    noise = np.random.default_rng(0).normal(size=32_000).astype(np.float32)
    return lambda texts, language="en": Heard(scripted(texts), noise, language)


@pytest.fixture(scope="session")
def said():
    def samples(text, language="en-us"):
        with synthesiser() as say:
            speech = say(text, Voice(language, "m3", 150, 50))
        speech = np.pad(soxr.resample(speech, SAMPLE_RATE, 16_000), 8000)
        return (speech + np.random.default_rng(0).normal(0, 1e-4, len(speech))).astype(np.float32)

    return samples
