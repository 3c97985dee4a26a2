import kaldi_native_fbank as kaldi
import numpy as np
import pytest
import torch
from hydra.utils import instantiate
from scipy.signal import savgol_filter
from torch.testing import assert_close

from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands
from asr.features.transforms import Deltas


@pytest.fixture
def front_end(configure):
    return instantiate(configure().features, sample_rate=8000)


@pytest.mark.parametrize("rate", [8000, 16000])
def test_mfcc_match_kaldi(rate):
    options = kaldi.MfccOptions()
    options.frame_opts.samp_freq, options.frame_opts.dither = rate, 0
    options.frame_opts.window_type = "hamming"
    options.mel_opts.low_freq, options.cepstral_lifter = 100, 0
    waveform = 1000 * torch.randn(rate // 2)
    peer = kaldi.OnlineMfcc(options)
    peer.accept_waveform(rate, waveform.tolist())
    expected = np.stack([peer.get_frame(i)[1:] for i in range(peer.num_frames_ready)])

    front_end = CepstralFrontEnd(rate, Cepstrum(MelBands()), energy=False, dynamic_range=150)

    np.testing.assert_allclose(front_end.extract([waveform])[0], expected, atol=1e-3)


def test_deltas_are_least_squares_slopes():
    frames = torch.randn(1, 20, 3)
    slopes = savgol_filter(frames.numpy(), 5, 1, deriv=1, axis=1, mode="nearest")
    np.testing.assert_allclose(Deltas(1)(frames, torch.tensor([20]))[..., 3:], slopes, atol=1e-5)


def test_features_ignore_level_offset_and_batch(front_end):
    waveform = torch.randn(3000) * torch.linspace(0, 1, 3000)
    alone = front_end.extract([waveform])[0]
    together = front_end.extract([torch.randn(5000), 1e-3 * waveform, waveform + 0.5])
    assert alone.shape == (36, 39)
    assert_close(together[1:], [alone, alone], atol=1e-3, rtol=0)


def test_digital_silence_is_finite_and_hardly_moves_the_speech(front_end):
    waveform = torch.randn(4000).cumsum(0) * torch.hann_window(4000)
    padded = torch.nn.functional.pad(waveform, (8000, 8000))
    plain, surrounded, empty = front_end.extract([waveform, padded, torch.zeros(500)])
    assert_close(surrounded[105:140], plain[5:40], atol=0.05, rtol=0)
    assert empty.isfinite().all()


def test_front_end_stays_on_its_device(front_end):
    frames, _ = front_end(
        torch.empty(2, 900, device="meta"), torch.tensor([900, 500], device="meta")
    )
    assert (frames.device.type, frames.shape) == ("meta", (2, 9, 39))
