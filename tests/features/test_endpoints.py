import numpy as np
import pytest
import soundfile

from asr.data.utterance import Utterance
from asr.features.cepstral.endpoints import BottomUp, Combined, RabinerSambur, TopDown
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands

DETECTORS = [RabinerSambur(), BottomUp(), TopDown(), Combined()]


def recording(*tones, rate=8000):
    """Two seconds of hum, with tones given as start, end, amplitude and Hz."""
    times = np.arange(2 * rate) / rate
    samples = 1e-3 * np.sin(2 * np.pi * 100 * times + 1)
    for start, end, amplitude, hertz in tones:
        samples += amplitude * np.sin(2 * np.pi * hertz * times) * (times >= start) * (times < end)
    return samples.astype(np.float32)


def seconds(detector, samples, rate=8000):
    return pytest.approx([sample / rate for sample in detector(samples, rate)], abs=0.015)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("rate", [8000, 16000])
def test_a_word_with_a_closure_is_found_despite_offset_and_digital_silence(detector, rate):
    samples = recording((0.5, 0.8, 0.3, 500), (0.9, 1.1, 0.1, 500), rate=rate)
    found = seconds(detector, np.pad(samples, rate) + 0.1, rate)
    assert found == [1.5 - detector.margin, 2.1 + detector.margin]


@pytest.mark.parametrize("detector", [BottomUp(), TopDown()])
def test_clicks_and_distant_pulses_are_left_out(detector):
    samples = recording((0.1, 0.12, 0.9, 500), (0.5, 0.8, 0.3, 500), (1.3, 1.5, 0.1, 500))
    assert seconds(detector, samples) == [0.5, 0.8]


@pytest.mark.parametrize("detector", [BottomUp(pre_emphasis=0), TopDown(pre_emphasis=0)])
def test_a_long_breath_is_cut_off(detector):
    samples = recording((0.5, 0.8, 0.3, 500), (0.8, 1.2, 2e-3, 500))
    assert seconds(detector, samples) == [0.5, 0.8]


def test_zero_crossings_recover_a_weak_fricative():
    samples = recording((0.4, 0.5, 2e-3, 3000), (0.5, 0.8, 0.3, 500))
    assert seconds(RabinerSambur(), samples) == [0.4, 0.8]


@pytest.mark.parametrize("detector", DETECTORS)
def test_nothing_is_found_without_a_word(detector):
    for samples in (recording(), np.zeros(900), recording()[:90], recording()[:5]):
        assert detector(samples, 8000) is None


@pytest.mark.parametrize(
    ("tones", "expected"),
    [
        ([(0.5, 0.9, 0.3, 500)], [0.5, 0.9]),
        ([(1.0, 1.03, 0.3, 500)], [0.94, 1.09]),
        ([(1.97, 2.0, 0.3, 500)], [1.85, 2.0]),
        ([], [0.2, 2.0]),
    ],
)
def test_a_clip_keeps_its_place_in_the_file_and_a_least_length(tmp_path, tones, expected):
    soundfile.write(tmp_path / "a.wav", recording(*tones), 8000)
    front_end = CepstralFrontEnd(
        8000, Cepstrum(MelBands()), endpoints=RabinerSambur(), dynamic_range=90
    )
    samples, start, *_ = front_end.read(Utterance(tmp_path / "a.wav", start=0.2))
    assert [start, start + len(samples) / 8000] == pytest.approx(expected, abs=0.015)
