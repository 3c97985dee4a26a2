import json

import numpy as np
import pytest
import soundfile

from asr.cli import main
from asr.data.inspection import measure
from asr.data.utterance import Utterance


def burst(seconds=1.0, rate=8000):
    """Hiss, and in the middle third noise that is 30 dB louder."""
    samples = np.random.default_rng(0).normal(0, 0.003, round(seconds * rate))
    samples[len(samples) // 3 : 2 * len(samples) // 3] *= 10**1.5
    return samples


def test_measures_follow_their_formulas_across_blocks(tmp_path):
    samples = burst(12, 22050) + 0.02
    samples[100000:100050] = [1, -1] * 25
    soundfile.write(tmp_path / "a.wav", samples, 22050, "FLOAT")
    centred = samples - samples.mean()
    energies = sorted(np.sum(centred[i : i + 220] ** 2) for i in range(0, len(samples) - 219, 220))

    found = measure(Utterance(tmp_path / "a.wav"))

    assert found.snr == pytest.approx(10 * np.log10(np.mean(energies) / np.mean(energies[:60])))
    assert (found.offset, found.clipped) == pytest.approx((samples.mean(), 50 / len(samples)))
    assert (found.seconds, found.sample_rate, found.bandwidth) == (12, 22050, 11025)
    assert measure(Utterance(tmp_path / "a.wav", end=2.0)).snr < 3


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "ULAW", "ALAW"])
def test_clipping_is_found_in_any_encoding_and_channel(tmp_path, subtype):
    channels = np.stack([np.zeros(800), np.resize([0.9999999, -0.9999999, 0.9, -0.9], 800)], 1)
    soundfile.write(tmp_path / "a.wav", channels, 8000, subtype)
    assert measure(Utterance(tmp_path / "a.wav")).clipped == 0.25


@pytest.fixture
def folder(tmp_path):
    sounds = {"a": burst(), "b": (burst() * 20).clip(-1, 1), "c": burst() + 0.1}
    for name, samples in (sounds | {"d": np.zeros(800), "e": np.ones(1) / 2}).items():
        soundfile.write(tmp_path / f"{name}.wav", samples, 8000)
    (tmp_path / "f.wav").write_text("not a recording")
    return tmp_path


def test_a_corpus_is_reported_in_full_despite_unreadable_files(folder, capsys):
    (folder / "train.csv").write_text("path,text\na.wav,Sim! sim\nb.wav,não\nd.wav,\n", "utf-8")
    (folder / "test.csv").write_text("path,text\nc.wav,SIM talvez\nf.wav,sim\ngone.wav,sim\n")

    assert main(["inspect", str(folder), "--rare", "2"]) == 1

    out, err = capsys.readouterr()
    assert {
        "train: 3 recording(s), 0:00:02",
        "sample rates 8000 Hz (3)",
        "duration, s 0.10 to 1.00, median 1.00",
        "no sound 1: d.wav",
        "over 0.1% clipped 1: b.wav",
        "no transcript 1: d.wav",
        "rare words 1: não (1)",
        "offset over 1% 1: c.wav",
        "not in training 1: talvez (1)",
    } <= {" ".join(line.split()) for line in out.splitlines()}
    assert "f.wav: it is damaged" in err
    assert "gone.wav: No such file" in err
    main(["inspect", str(folder / "test.csv"), str(folder / "train.csv"), "--format", "json"])
    assert json.loads(capsys.readouterr().out)["missing"] == {"test": {"talvez": 1}}


def test_recordings_need_no_manifest(folder, capsys):
    assert main(["inspect", str(folder), "--format", "json"]) == 1
    found = json.loads(capsys.readouterr().out)
    assert [entry["snr"] is None for entry in found["recordings"]] == [False] * 3 + [True] * 2
    assert [entry["path"] for entry in found["unreadable"]] == [str(folder / "f.wav")]
    assert main(["inspect", str(folder / "a.wav"), str(folder / "e.wav")]) == 0
    assert capsys.readouterr().out.startswith("recordings: 2 recording(s)")


def test_a_faulty_manifest_is_not_passed_over(folder, capsys):
    (folder / "train.csv").write_text("path,colour\na.wav,blue\n")
    assert main(["inspect", str(folder)]) == 1
    assert "train.csv" in capsys.readouterr().err
