import importlib.util
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import soundfile
import soxr

from asr.media import detector
from asr.media.detector import HOP, SPEECH, SpeechDetector, speech_in, stretches


@pytest.fixture(scope="module")
def word(tiny_corpus):
    """A second of quiet lies on each side."""
    samples = np.pad(soundfile.read(tiny_corpus.train[3].path, dtype="float32")[0], 8000)
    return samples + np.random.default_rng(0).normal(0, 1e-3, len(samples)).astype("f4")


def test_it_gives_what_sileros_other_network_does_frame_by_frame(word, monkeypatch):
    monkeypatch.setattr(SpeechDetector, "_levelled", lambda _, frames: frames.copy())
    sound = soxr.resample(word, 8000, 16000)[: 512 * 80]
    folder = Path(importlib.util.find_spec("silero_vad").origin).with_name("data")
    network = onnxruntime.InferenceSession(folder / "silero_vad.onnx")
    state, expected = np.zeros((2, 1, 128), "f4"), []
    for first in range(0, len(sound), 512):
        frame = np.pad(sound, (64, 0))[None, first : first + 576]
        found, state = network.run(None, {"input": frame, "state": state, "sr": np.array(16000)})
        expected.append(found.item())
    np.testing.assert_allclose(detector.speech_in(sound, 16000), expected, atol=1e-3)


@pytest.mark.parametrize(("rate", "gain"), [(8000, 1), (16000, 0.003), (44100, 1)])
def test_speech_is_found_at_any_rate_level_and_offset_whatever_the_blocks(rate, gain, word):
    sound = gain * (soxr.resample(word, 8000, rate) + 0.1)
    whole, listener = speech_in(sound, rate), SpeechDetector(rate)
    parts = [*map(listener.feed, np.array_split(sound, 97)), listener.feed(sound[:0], True)]
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=1e-4)
    ((start, end),) = stretches(whole, 0.3)
    assert 1 <= start < end - 0.5 < len(word) / 8000 - 1.2


def test_silence_hum_hiss_and_knocks_are_no_speech():
    random, times = np.random.default_rng(0), np.arange(16000) / 8000
    knock = np.pad(random.normal(0, 0.4, 640) * np.exp(-np.arange(640) / 200), 8000)
    sounds = [0 * times, knock, random.normal(0, 0.1, 16000)]
    sounds += [np.sin(2 * np.pi * hertz * times) for hertz in (50, 60, 440)]
    assert max(speech_in(sound.astype("f4"), 8000).max() for sound in sounds) < SPEECH


def test_stretches_join_across_short_pauses():
    flags = np.array([0, 1, 1, 0, 1, 0, 0, 0, 1])
    np.testing.assert_allclose(stretches(flags, 2.5 * HOP), HOP * np.array([[1, 5], [8, 9]]))
    assert stretches(0 * flags, HOP) == []
