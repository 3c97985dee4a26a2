from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

from asr.data.augmentation import Distortion, Noise
from asr.data.utterance import Utterance
from asr.features.cache import cached_features
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.media.effects import Channel, Retiming
from asr.media.noise import AddedNoise
from asr.training.batches import Alignment
from asr.training.copies import inherited

TONE = np.sin(2 * np.pi * 1000 * np.arange(16000) / 8000).astype(np.float32)
COLOURED = Noise("coloured")


@pytest.mark.parametrize("percent", [83, 100, 117])
def test_speed_moves_pitch_and_length_together(percent):
    changed = Retiming(percent)(TONE, 8000)
    assert np.abs(np.fft.rfft(changed)).argmax() == 2000  # cycles
    assert len(changed) == pytest.approx(1_600_000 / percent, abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_a_channel_keeps_the_time_and_a_room_rings_on(seed):
    click = np.eye(8000, dtype=np.float32)[1000]
    dry, wet = (Channel(seed, decay)(click, 8000) for decay in (0.0, 0.5))
    assert len(wet) == 8000
    assert np.abs(dry).argmax() == np.abs(wet).argmax() == 1000
    assert np.square(dry[1200:]).sum() < 1e-5 < 1e-3 < np.square(wet[1200:]).sum()


@pytest.mark.parametrize("tilt", [-1.0, 0.2])
def test_coloured_noise_has_its_ratio_and_its_slope(tilt):
    speech = np.pad(TONE, 2000)
    added = AddedNoise(10.0, 0, tilt=tilt)(speech, 8000) - speech
    assert 10 * np.log10(speech.var() / added.var()) == pytest.approx(10, abs=0.1)
    power = np.abs(np.fft.rfft(added)) ** 2
    ratio = power[7500:8000].mean() / power[2000:2500].mean()  # near 3,100 and 900 Hz
    assert np.log(ratio) == pytest.approx(2 * tilt * np.log(3.2), abs=0.25)


def test_copies_differ_but_do_not_depend_on_the_folder():
    def effects(path, copy):
        return Distortion().applied_to(Utterance(Path(path)), copy, COLOURED).effects

    assert effects("/a/x.wav", 0) == effects("/b/x.wav", 0) != effects("/a/x.wav", 1)


@pytest.mark.parametrize("copy", range(4))
def test_a_copy_inherits_the_units_of_its_own_times(copy, tmp_path):
    hiss = np.random.default_rng(0).normal(0, 1e-3, 16000)
    soundfile.write(tmp_path / "a.wav", np.pad(hiss + np.pad(TONE[:8000], 4000) / 2, 6000), 8000)
    original = Utterance(tmp_path / "a.wav", start=0.25)
    changed = Distortion(speed=0.3, reverberation=0, snr=(50, 50)).applied_to(
        original, copy, COLOURED
    )
    front_end = CepstralFrontEnd(8000, Cepstrum(MelBands()))
    hmms = HmmSet({"a": [["a"]]}, [SILENCE, "a"], [1, 1], left_to_right([1, 1]))
    first, second = cached_features(front_end, [original, changed])

    def is_loud(example):
        return (example.frames[:, -1] > -1.0).long()

    units = inherited(second, Alignment(first, is_loud(first)), front_end, hmms).units
    assert units.sum() > 70
    assert torch.count_nonzero(units != is_loud(second)) <= 2


def test_a_room_so_small_that_it_draws_no_reflection():
    sound = np.random.default_rng(0).normal(size=400).astype(np.float32)
    assert all(np.isfinite(Channel(seed, 0.02)(sound, 8000)).all() for seed in (383, 448))
