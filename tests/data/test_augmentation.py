from pathlib import Path

import numpy as np
import pytest

from asr.data.augmentation import Distortion
from asr.data.utterance import Utterance

TONE = np.sin(2 * np.pi * 1000 * np.arange(16000) / 8000).astype(np.float32)


@pytest.mark.parametrize("seed", range(5))
def test_speed_moves_pitch_and_length_together(seed):
    changed = Distortion(seed, speed=0.2, silence=0, reverberation=0)(TONE, 8000)
    cycles = np.abs(np.fft.rfft(changed)).argmax()
    assert cycles == pytest.approx(2000, rel=0.03)
    assert 16000 / 1.2 <= len(changed) <= 16000 / 0.8
    assert len(changed) != 16000


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_added_at_the_chosen_ratio(seed):
    noisy, clean = (Distortion(seed, silence=0, snr=(db, db))(TONE, 8000) for db in (10, 200))
    ratio = np.mean(clean**2) / np.mean((noisy - clean) ** 2)
    assert 10 * np.log10(ratio) == pytest.approx(10, abs=0.5)


def test_copies_differ_but_do_not_depend_on_the_folder():
    here, there = Utterance(Path("/a/x.wav")), Utterance(Path("/b/x.wav"))
    assert Distortion().applied_to(here, 0).effects == Distortion().applied_to(there, 0).effects
    assert Distortion().applied_to(here, 0).effects != Distortion().applied_to(here, 1).effects
