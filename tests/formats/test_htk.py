import struct

import kaldi_native_fbank as kaldi
import numpy as np
import pytest
import soundfile
import torch
from numpy.testing import assert_allclose

from asr.cli import main
from asr.errors import AsrError
from asr.formats.htk.config import ParameterKind, as_config, read_config
from asr.formats.htk.feature_files import FeatureFile, read_features, write_features
from asr.formats.htk.feature_settings import sample_rate_of
from asr.formats.htk.front_end import HtkFrontEnd
from asr.support.parts import describe, rebuild

BASE = {"WINDOWSIZE": 250000, "NUMCHANS": 26}


def sound(rate=16000):
    noise = np.random.default_rng(0).normal(0, 0.1, rate // 2)
    return (noise * np.geomspace(1e-3, 1, len(noise)) + 1e-4).astype(np.float32)


def features(kind, rate=16000, **config):
    front_end = HtkFrontEnd(rate, BASE | config | {"TARGETKIND": kind})
    [frames] = rebuild(describe(front_end), {}).extract([torch.from_numpy(sound(rate))])
    assert frames.shape[1] == sum(front_end.streams)
    return frames.numpy()


def by_kaldi(options, computer, rate, zero_mean=False):
    options.htk_compat = True
    frame, mel = options.frame_opts, options.mel_opts
    frame.samp_freq, frame.dither, frame.window_type = rate, 0, "hamming"
    frame.remove_dc_offset, mel.num_bins, mel.low_freq = zero_mean, 26, 0
    online = computer(options)
    online.accept_waveform(rate, (sound(rate) * 32768).tolist())
    return np.array([online.get_frame(index) for index in range(online.num_frames_ready)])


@pytest.mark.parametrize("rate", [8000, 16000])
@pytest.mark.parametrize(
    ("kind", "is_raw", "zero_mean"),
    [("MFCC_0", True, False), ("MFCC_E", True, True), ("MFCC_E", False, False)],
)
def test_cepstra_are_kaldis_in_its_htk_mode(rate, kind, is_raw, zero_mean):
    options = kaldi.MfccOptions()
    options.use_energy, options.raw_energy = kind == "MFCC_E", is_raw
    config = {"USEPOWER": True, "ENORMALISE": False, "RAWENERGY": is_raw, "ZMEANSOURCE": zero_mean}
    expected = by_kaldi(options, kaldi.OnlineMfcc, rate, zero_mean)
    assert_allclose(features(kind, rate, **config), expected, atol=2e-3)


def test_filters_sum_magnitudes_by_default():
    options = kaldi.FbankOptions()
    options.use_power = False
    assert_allclose(features("FBANK"), by_kaldi(options, kaldi.OnlineFbank, 16000), atol=1e-3)


def slopes(frames):
    padded = np.pad(frames, ((2, 2), (0, 0)), "edge")
    return (padded[3:-1] - padded[1:-3] + 2 * (padded[4:] - padded[:-4])) / 10


def test_the_qualifiers_follow_the_htk_book():
    static = features("MFCC_0_E", ENORMALISE=False)
    static[:, :13] -= static[:, :13].mean(0)  # with the zeroth cepstrum, but not the energy
    peak = static[:, 13].max()
    floor = peak - np.log(1e5)
    assert static[:, 13].min() < floor
    static[:, 13] = 1 - 0.1 * (peak - static[:, 13].clip(floor))
    expected = np.hstack([static, slopes(static), slopes(slopes(static))])
    assert_allclose(features("MFCC_0_E_D_A_Z"), expected, atol=1e-4)
    assert_allclose(features("MFCC_0_E_N_D_A_Z"), np.delete(expected, 13, 1), atol=1e-4)


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"TARGETKIND": "PLP_0"}, "PLP_0 features are not supported"),
        ({"TARGETKIND": "MFCC_A"}, "qualifier _A"),
        ({"WARPFREQ": 1.1}, "WARPFREQ = 1.1 is not supported"),
        ({"NUMCHANS": 1e9}, "NUMCHANS must be a number from 2 to 1000"),
        ({"WINDOWSIZE": 25.0}, "WINDOWSIZE must be"),
        ({"USEPOWER": "yes"}, "must be T or F"),
    ],
)
def test_what_cannot_be_reproduced_is_refused(config, cause):
    with pytest.raises(AsrError, match=cause):
        HtkFrontEnd(8000, {"TARGETKIND": "MFCC"} | config)


def test_configs(tmp_path):
    path = tmp_path / "config"
    path.write_text('# notes\nHPARM: targetkind="MFCC_0"\nSOURCERATE = 227# 44k\nUSEPOWER=TRUE\n')
    config = read_config(path)
    assert config == {"TARGETKIND": "MFCC_0", "SOURCERATE": 227, "USEPOWER": True}
    assert sample_rate_of(config) == 44100
    path.write_text(as_config(config))
    assert read_config(path) == config


@pytest.mark.parametrize("order", "><")
def test_a_compressed_file_with_a_checksum(tmp_path, order):
    kind = 6 + 0o100 + 0o2000 + 0o10000
    data = struct.pack(f"{order}iihh4f4hH", 6, 100000, 4, kind, 2, 10, 1, -5, 3, 25, -1, 5, 77)
    (tmp_path / "a").write_bytes(data)
    frames, hop, kind = read_features(tmp_path / "a")
    assert (frames.tolist(), hop, str(kind)) == ([[2, 2], [0, 0]], 0.01, "MFCC_E")


@pytest.mark.parametrize("seed", range(6))
def test_features_survive_a_file_and_damage_is_refused(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "a"
    frames = rng.normal(5, 3, rng.integers(1, 20, 2)).astype(np.float32)
    frames[:, 0] = 7
    write_features(
        path, FeatureFile(frames, 0.01, ParameterKind.named("FBANK_D")), compressed=seed % 2
    )
    assert_allclose(read_features(path).frames, frames, atol=1e-3 * (seed % 2))
    data = path.read_bytes()
    for damaged in (data[: rng.integers(len(data))], b"\x7f\xff\xff\xff" + data[4:]):
        path.write_bytes(damaged)
        with pytest.raises(AsrError, match="short"):
            read_features(path)


def test_the_command_stands_in_for_hcopy(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", sound(), 16000, "FLOAT")
    (tmp_path / "config").write_text(as_config(BASE | {"TARGETKIND": "MFCC_0_D"}))
    (tmp_path / "code.scp").write_text("absent.wav b.mfc\na.wav out/a.mfc\n")
    assert main(["htk", "features", "--config", "config", "--script", "code.scp"]) == 1
    assert_allclose(read_features("out/a.mfc").frames, features("MFCC_0_D"), atol=1e-5)
    assert main(["htk", "show", "out/a.mfc"]) == 0
    output = capsys.readouterr()
    assert output.out.startswith("# MFCC_0_D: 48 frames of 26 values, every 10 ms\n")
    assert "absent.wav" in output.err
    (tmp_path / "code.scp").write_text("a.wav a.wav\n")
    assert main(["htk", "features", "--config", "config", "--script", "code.scp"]) == 1
    assert "would replace the recording" in capsys.readouterr().err
