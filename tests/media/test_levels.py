import numpy as np
import pytest
import soxr
from scipy.signal import butter, lfilter, sosfilt

from asr.media.levels import bandwidth
from asr.media.synthesis import SAMPLE_RATE, Voice, synthesiser


@pytest.fixture(scope="module")
def speech():
    with synthesiser() as say:
        samples = soxr.resample(say("seiscentos e sessenta e sete", Voice()), SAMPLE_RATE, 16000)
    return samples + np.random.default_rng(0).normal(0, samples.std() / 30, len(samples))


def as_16_bits(samples):
    return (samples * 32767).round() / 32767


@pytest.mark.parametrize(("low", "high"), [(8000, 16000), (8000, 44100), (11025, 48000)])
def test_upsampling_adds_no_bandwidth(speech, low, high):
    samples = as_16_bits(soxr.resample(soxr.resample(speech, 16000, low), low, high))
    assert bandwidth(samples, high) == pytest.approx(low / 2, rel=0.08)
    assert bandwidth(np.pad(samples, 5 * high) + 0.2, high) == pytest.approx(low / 2, rel=0.08)


def test_the_telephone_band_is_found(speech):
    narrow = sosfilt(butter(12, [300, 3400], "bandpass", fs=8000, output="sos"), speech[::2])
    assert 3200 < bandwidth(as_16_bits(soxr.resample(narrow, 8000, 16000)), 16000) < 3800


def test_dull_quiet_silent_and_short_recordings_keep_their_bandwidth(speech):
    dull = lfilter([0.04], [1, -1.6, 0.64], speech)  # 12 dB an octave above 600 Hz
    for samples in (speech, dull, as_16_bits(speech / 300), np.zeros(9000), speech[:9], speech[:0]):
        assert bandwidth(samples, 16000) == 8000
