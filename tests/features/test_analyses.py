import numpy as np
import pytest
import torch
from hydra.utils import instantiate
from numpy.testing import assert_allclose
from scipy.fft import dct
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from asr.errors import AsrError
from asr.features.cepstral import conversions
from asr.features.cepstral.bands import BarkBands, LinearBands, MelBands
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.prediction import LinearPrediction, PerceptualPrediction
from asr.features.cepstral.spectral import FftCepstrum, LogBands
from asr.features.transforms import Deltas, smooth

POLES = [1, -1.3, 0.8]
SIGNAL = lfilter([1], POLES, np.random.default_rng(0).normal(size=1200))
SIGNAL[0] = 0
WINDOWS = np.lib.stride_tricks.sliding_window_view(lfilter([1, -0.95], 1, SIGNAL), 160)[::80]
WINDOWS = WINDOWS * np.hamming(160)
POWER = abs(np.fft.rfft(WINDOWS, 512)) ** 2 / (WINDOWS**2).sum(1).max()
LAGS = np.fft.irfft(POWER)
LPC = LinearPrediction()
CEPSTRUM = conversions.PredictorCepstrum(LPC)


def analysed(analysis):
    options = {"window": 0.02, "pre_emphasis": 0.95, "fft_size": 512, "remove_offset": False}
    front_end = CepstralFrontEnd(8000, analysis, energy=False, dynamic_range=150, **options)
    return front_end.extract([torch.tensor(SIGNAL).float()])[0].numpy()


def predictors(lags, order=12):
    return np.array([solve_toeplitz(row[:order], row[1 : order + 1]) for row in lags])


def energies(table):
    hertz = np.fft.rfftfreq(512, 1 / 8000)
    return POWER @ np.array([np.interp(hertz, [c - b, c, c + b], [0, 1, 0]) for c, b in table]).T


def test_thesis_mfcc_follow_their_definition(configure):
    front_end = instantiate(configure("features=thesis_mfcc").features, dynamic_range=150)
    expected = dct(np.log10(energies(MelBands.table[:19])))[:, 1:17] / 2
    (found,) = front_end.extract([torch.tensor(SIGNAL).float()])
    assert_allclose(found, expected - expected.mean(0), atol=1e-3)


def test_log_bands():
    expected = np.log(energies(LinearBands.table))
    assert_allclose(analysed(LogBands(LinearBands(39, low=0))), expected, atol=1e-3)
    table = np.array(BarkBands.table[:17])
    found = analysed(LogBands(BarkBands(17, tabulated=True, normalised=True)))
    assert_allclose(found, np.log(energies(table) / table[:, 1]), atol=1e-3)


@pytest.mark.parametrize("bands", [MelBands(), BarkBands(17), LinearBands(39)])
def test_a_tone_at_a_centre_is_loudest_in_that_band(bands):
    tones = (2 * np.pi / 16000 * bands.layout(16000)[0][:, None] * torch.arange(800)).sin()
    frames = CepstralFrontEnd(16000, LogBands(bands), energy=False).extract(list(tones))
    assert [int(frame[0].argmax()) for frame in frames] == list(range(bands.count))


def test_fft_cepstrum():
    expected = np.fft.ifft(np.log10(abs(np.fft.fft(WINDOWS, 512)))).real[:, 1:13]
    assert_allclose(analysed(FftCepstrum()), expected, atol=1e-4)


def test_prediction_recovers_a_known_filter():
    waveform = torch.tensor(lfilter([1], POLES, torch.randn(8000))).float()
    front_end = CepstralFrontEnd(
        8000, LinearPrediction(2), energy=False, window=1.0, pre_emphasis=0
    )
    assert_allclose(front_end.extract([waveform])[0], [[1.3, -0.8]], atol=0.03)


def test_predictor_reflections_and_areas_solve_the_normal_equations():
    k = np.stack([predictors(LAGS, order)[:, -1] for order in range(1, 13)], 1)
    assert_allclose(analysed(LPC), predictors(LAGS), atol=1e-4)
    assert_allclose(analysed(conversions.Parcor(LPC)), k, atol=1e-4)
    assert_allclose(analysed(conversions.LogAreaRatios(LPC)), -2 * np.arctanh(k), atol=1e-4)


@pytest.mark.parametrize("order", [1, 5, 12])
def test_line_spectrum_is_the_root_angles(order):
    found = analysed(conversions.LineSpectrum(LinearPrediction(order)))
    for row, predictor in zip(found, predictors(LAGS, order), strict=True):
        a = np.r_[1, -predictor, 0]
        angles = np.sort(np.angle(np.r_[np.roots(a + a[::-1]), np.roots(a - a[::-1])]))
        assert_allclose(row, angles[(angles > 1e-6) & (angles < np.pi - 1e-6)], atol=1e-4)


def test_predictor_cepstra_are_power_sums_of_the_poles():
    n = np.arange(1, 17)
    poles = np.array([np.roots(np.r_[1, -a]) for a in predictors(LAGS)])
    expected = (poles[..., None] ** n).sum(1).real / n
    assert_allclose(analysed(CEPSTRUM.replace(count=16)), expected, atol=1e-4)
    liftered = (expected * (1 + 6 * np.sin(np.pi * n / 12)))[:, :12]
    assert_allclose(analysed(conversions.LifteredCepstrum(CEPSTRUM)), liftered, atol=1e-4)


def test_bilinear_cepstrum_resamples_the_log_spectrum():
    delay = np.exp(-2j * np.pi * np.arange(1024) / 1024)
    spectrum = analysed(CEPSTRUM) @ ((delay + 0.6) / (1 + 0.6 * delay)) ** np.arange(1, 13)[:, None]
    expected = np.fft.ifft(spectrum).real[:, :13]
    assert_allclose(analysed(conversions.BilinearCepstrum(CEPSTRUM)), expected, atol=1e-4)


@pytest.mark.parametrize("rasta", [False, True])
def test_perceptual_prediction(rasta):
    table = np.array(BarkBands.table[:17])
    bands, w = energies(table), 2 * np.pi * table[:, 0]
    if rasta:
        logs = np.pad(np.log(bands / bands[0]), [(0, 4), (0, 0)], "edge")
        bands = np.exp(lfilter([0.2, 0.1, 0, -0.1, -0.2], [1, -0.98], logs, axis=0)[4:])
    loudness = np.cbrt(bands * (w**2 + 56.8e6) * w**4 / (w**2 + 6.3e6) ** 2 / (w**2 + 0.38e9))
    found = analysed(PerceptualPrediction(BarkBands(17, tabulated=True), rasta=rasta))
    assert_allclose(found, predictors(dct(loudness)), atol=1e-3)


@pytest.mark.parametrize(
    ("form", "gain"), [("regression", 1), ("weighted", -2), ("difference", 1), ("span", -4)]
)
def test_third_deltas_of_a_cubic_are_constant(form, gain):
    cubic = torch.arange(20.0).double()[None, :, None] ** 3
    deltas = Deltas(3, 2, form, keep_static=False)(cubic, torch.tensor([20]))
    assert_allclose(deltas[0, 6:-6, 2], 6 * gain**3)


def test_smoothing_repeats_the_ends_and_ignores_padding():
    frames = torch.tensor([3.0, 0, 6, 99])[None, :, None]
    assert smooth(frames, torch.tensor([3]), 1)[0, :3, 0].tolist() == [2, 3, 4]


@pytest.mark.parametrize(("samples", "width"), [(200, 160), (4000, 160), (32200, 600)])
def test_fixed_frames_span_the_clip(samples, width):
    front_end = CepstralFrontEnd(
        8000, LPC, window=0.02, frames=80, pre_emphasis=0, remove_offset=False
    )
    waveform = torch.randn(samples)
    expected = []
    for start in np.linspace(0, samples - width, 80) + 1e-9:
        window = waveform[int(start) :][:width].numpy() * np.hamming(width)
        expected.append(np.correlate(window, window, "full")[width - 1 :][:13])
    found = front_end.replace(dynamic_range=150).extract([waveform, torch.randn(20000)])[0]
    assert_allclose(found[:, :12], predictors(expected), atol=1e-4)
    assert front_end.seconds(40, samples) == pytest.approx(samples / 8000 / 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: MelBands(23, tabulated=True), "20 filters, not 23"),
        (lambda: analysed(LogBands(MelBands(low=5000))), "5000 Hz"),
        (lambda: PerceptualPrediction(BarkBands(10)), "below 10, not 12"),
        (lambda: Deltas(reach=0), "reach"),
        (lambda: CepstralFrontEnd(8000, LPC, frames=0), "at least 2, not 0"),
    ],
)
def test_impossible_settings_are_named(make, message):
    with pytest.raises(AsrError, match=message):
        make()
