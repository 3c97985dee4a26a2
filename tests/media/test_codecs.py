import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import correlate

from asr.media.codecs import Codec


@pytest.mark.parametrize(
    ("name", "least_db", "most_db"),
    [("mulaw", 30, 42), ("gsm", 5, 25), ("g723_1", 2, 20), ("opus", 0, 20)],
)
def test_speech_comes_back_in_step_and_distorted_as_the_bit_rate_implies(
    name, least_db, most_db, tiny_corpus
):
    speech = soundfile.read(tiny_corpus.train[2].path, dtype="float32")[0]
    heard = Codec(name)(speech, 8000)
    assert heard.shape == speech.shape
    assert abs(correlate(heard, speech).argmax() - len(speech) + 1) <= 2
    assert least_db < 10 * np.log10(np.sum(speech**2) / np.sum((heard - speech) ** 2)) < most_db


def test_a_wide_band_recording_keeps_its_rate_but_loses_its_top(tiny_corpus):
    speech = soxr.resample(*soundfile.read(tiny_corpus.train[2].path, dtype="float32"), 16000)
    whistle = 0.1 * np.sin(2 * np.pi * 6000 * np.arange(len(speech), dtype=np.float32) / 16000)
    assert np.std(Codec("mulaw")(speech + whistle, 16000) - speech) < 0.01
