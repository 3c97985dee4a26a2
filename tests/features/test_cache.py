import pytest
from torch.testing import assert_close

from asr.data.utterance import Utterance
from asr.features.cache import cached_features
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands

FRONT_END = CepstralFrontEnd(8000, Cepstrum(MelBands()))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "features"


def frames_of(*arguments):
    return [getattr(found, "frames", found) for found in cached_features(*arguments)]


def test_failures_keep_their_places(noise_file, tmp_path):
    paths = [tmp_path / "gone.wav", noise_file("a.wav", 0.5), noise_file("click.wav", 0.01)]
    gone, good, click = frames_of(FRONT_END, [Utterance(path) for path in paths])
    assert "gone.wav" in str(gone)
    assert good.shape == (48, 13)
    assert "click.wav is too short" in str(click)


def test_an_entry_is_reused_until_the_file_or_the_settings_change(noise_file, monkeypatch):
    utterances = [Utterance(noise_file("a.wav", 0.5))]
    first = frames_of(FRONT_END, utterances)
    with monkeypatch.context() as patch:
        patch.setattr(CepstralFrontEnd, "read", None)
        assert_close(frames_of(FRONT_END, utterances), first)
    assert frames_of(FRONT_END.replace(energy=False), utterances)[0].shape == (48, 12)
    noise_file("a.wav", 1.0)
    assert len(frames_of(FRONT_END, utterances)[0]) == 98


def test_a_cut_off_entry_is_made_again(noise_file, cache):
    utterances = [Utterance(noise_file("a.wav", 0.5))]
    expected = frames_of(FRONT_END, utterances)[0].clone()
    (entry,) = cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:-40])
    assert_close(frames_of(FRONT_END, utterances)[0], expected)
