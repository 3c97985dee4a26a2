import numpy as np
import pytest
import soundfile
import torch

from asr.data.augmentation import Noise, in_rooms
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands
from asr.features.cepstral.subtraction import subtract_noise
from asr.media.activity import clarity
from asr.media.surroundings import Surroundings


@pytest.fixture(scope="module")
def voice(studio):
    return studio.speech(["ah", "oo"])[1].astype(np.float32)


@pytest.fixture
def hums(tmp_path):
    for pitch in range(200, 1000, 100):
        soundfile.write(
            tmp_path / f"{pitch}.wav",
            np.sin(2 * np.pi * pitch * np.arange(1600) / 16000) / 2,
            16000,
        )
    return [Utterance(path) for path in sorted(tmp_path.iterdir())]


def noisy(noise, utterance, snr, samples):
    [effect] = noise.applied_to(utterance, snr).effects
    return effect(samples, 8000)


@pytest.mark.parametrize("kind", ["white", "babble", "folder", "file"])
@pytest.mark.parametrize("snr", [14, 0, -5.5])
def test_noise_has_the_asked_level(voice, hums, tmp_path, kind, snr):
    noise = Noise(str({"folder": tmp_path, "file": hums[1].path}.get(kind, kind)), hums)
    added = noisy(noise, hums[0], snr, voice) - voice
    assert 10 * np.log10(voice.var() / added.var()) == pytest.approx(snr, abs=0.1)


def test_noise_that_is_there_already_counts(voice, hums):
    once = noisy(Noise("white"), hums[0], 5, voice)
    assert np.array_equal(noisy(Noise("white"), hums[0], 20, once), once)


def test_babble_is_six_other_recordings(voice, hums):
    spectrum = np.abs(np.fft.rfft((noisy(Noise("babble", hums), hums[0], 0, voice) - voice)[:8000]))
    pitches = np.flatnonzero(spectrum > spectrum.max() / 2)
    assert len(pitches) == 6
    assert 200 not in pitches


def test_each_recording_has_its_own_repeatable_noise_and_only_one(hums):
    noise = Noise("white")
    first = noise.applied_to(hums[0], 4)
    assert noise.applied_to(noise.applied_to(hums[0], 9), 4) == first
    assert noise.applied_to(hums[1], 4).effects != first.effects
    assert noise.applied_to(first, "clean") == hums[0]


def test_bad_noise_is_named(tmp_path, hums):
    soundfile.write(tmp_path / "mute.wav", np.zeros(800), 8000)
    for kind, message in {
        "pink": "not white",
        tmp_path / "mute.wav": "silent",
        "babble": "needs 2",
    }.items():
        with pytest.raises(AsrError, match=message):
            Noise(str(kind))
    with pytest.raises(AsrError, match="not 'loud'"):
        Noise("white").applied_to(hums[0], "loud")


def test_clarity_rises_with_the_snr_and_ignores_the_level(voice, hums):
    sounds = [torch.from_numpy(noisy(Noise("white"), hums[0], s, voice)) for s in (-20, -5, 5, 20)]
    found = [clarity(sound, 8000) for sound in sounds]
    assert (np.diff(found) > 1).all()
    assert clarity(sounds[2] / 1000, 8000) == pytest.approx(found[2], abs=1e-3)


def test_spectral_subtraction_removes_noise_and_keeps_speech(voice, hums, tmp_path):
    clean, heard = (
        torch.from_numpy(voice),
        torch.from_numpy(noisy(Noise("white"), hums[0], 5, voice)),
    )
    assert (subtract_noise(heard, 8000) - clean).var() < (heard - clean).var() / 4
    torch.testing.assert_close(subtract_noise(heard, 8000, 0.0), heard)
    soundfile.write(tmp_path / "a.wav", heard.numpy(), 8000)
    plain = CepstralFrontEnd(8000, Cepstrum(MelBands()), deltas=None)
    clip = plain.read(Utterance(tmp_path / "a.wav"))
    before, after = (
        f.frames_of([clip])[0][:10, -1].mean() for f in (plain, plain.replace(subtraction=1.0))
    )
    assert after < before - 1  # the log energy of the opening pause


def test_surroundings_have_their_level_and_differ_from_seed_to_seed(voice):
    noises = [Surroundings(-20.0, seed)(voice, 8000) for seed in range(8)]
    assert np.array_equal(noises[0], Surroundings(-20.0, 0)(voice, 8000))
    assert np.median([10 * np.log10(n.var() / voice.var()) for n in noises]) == pytest.approx(
        20, abs=1
    )
    tilts = [np.diff(noise).var() / noise.var() for noise in noises]  # white noise has 2
    assert 3 * min(tilts) < max(tilts) < 2


def test_one_other_talker_is_as_loud_as_asked(noise_file):
    talkers = [Utterance(noise_file(f"{name}.wav", 0.2)) for name in "ab"]
    [added] = Noise("talker", talkers).applied_to(talkers[0], -5).effects
    assert (added.snr, [source.path for source in added.sources]) == (-5, [talkers[1].path])


def test_a_recorded_room_echoes_and_delays_nothing(tmp_path):
    response, click = np.zeros(300), np.eye(400, dtype=np.float32)[20]
    response[[100, 150]] = 0.6, -0.8
    soundfile.write(tmp_path / "room.wav", response, 8000)
    [room] = in_rooms([Utterance(tmp_path)], tmp_path)[0].effects
    assert room(click, 8000) == pytest.approx(0.6 * click - 0.8 * np.roll(click, 50), abs=2e-3)
