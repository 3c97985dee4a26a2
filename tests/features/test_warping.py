import torch
from scipy.fft import dct, idct
from torch.testing import assert_close

from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands
from asr.features.cepstral.warping import random_warps

FRONT_END = CepstralFrontEnd(8000, Cepstrum(MelBands()))


def test_a_vanishing_warp_changes_nothing():
    assert_close(random_warps(FRONT_END, 26, 1e-8, 2), torch.eye(26).expand(2, -1, -1))


def test_a_warp_moves_a_peak_but_keeps_its_height_and_the_energy():
    peak = (-(((torch.arange(200) - 90) / 25) ** 2)).exp()
    cepstrum = torch.tensor(dct(peak.numpy()))
    warped = torch.cat([cepstrum[1:13], torch.tensor([7.0])]) @ random_warps(
        FRONT_END, 13, 0.05, 50
    )
    spectra = torch.tensor(idct(torch.nn.functional.pad(warped[:, :12], (1, 187)).numpy()))
    assert_close(spectra.amax(1) - spectra[:, 0], torch.ones(50), atol=0.05, rtol=0)
    assert spectra.argmax(1).min() < 87 < 93 < spectra.argmax(1).max()
    assert (warped[:, 12] == 7).all()
