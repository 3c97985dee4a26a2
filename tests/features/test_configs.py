import functools

import pytest
import torch
from hydra.utils import instantiate
from torch.testing import assert_close

from asr.features.cepstral import endpoints
from asr.features.cepstral.warping import random_warps
from asr.runs.command import CONF
from asr.support.parts import describe, rebuild
from asr.training.settings import build


def is_cepstral(path):
    return path.stem not in ("custom", "kaldi_fbank", "wav2vec2", "whisper", "whisper_small")


NAMES = sorted(path.stem for path in (CONF / "features").glob("[!_]*.yaml") if is_cepstral(path))


@pytest.fixture(scope="module")
def built(configure):
    @functools.cache
    def front_end(name):
        config = configure(f"features={name}", "features/endpoints=top_down")
        return build(config.features, "features", sample_rate=8000)

    return front_end


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("rate", "frames"), [(6000, None), (8000, 10), (44100, None)])
def test_features_are_finite_and_ignore_level_batch_and_saving(built, name, rate, frames):
    front_end = built(name).replace(sample_rate=rate, frames=frames)
    waveform = torch.randn(rate // 4) * torch.linspace(-1, 1, rate // 4).relu()
    tone = (0.3 * torch.arange(rate // 3)).sin()
    (alone,) = rebuild(describe(front_end), {}).extract([waveform])
    quiet, *others = front_end.extract([1e-3 * waveform, tone, torch.zeros(rate // 10)])
    assert_close(quiet, alone, atol=2e-3, rtol=0)
    assert torch.cat(others).isfinite().all()
    assert alone.shape[1] == sum(front_end.streams)


@pytest.mark.parametrize("name", NAMES)
def test_features_stay_on_their_device(built, name):
    waveforms, lengths = torch.empty(2, 360, device="meta"), torch.tensor([360, 300], device="meta")
    assert built(name).replace(deltas=None)(waveforms, lengths)[0].device.type == "meta"


def test_endpoints_can_be_chosen_with_any_features(built, configure):
    assert all(type(built(name).endpoints) is endpoints.TopDown for name in NAMES)
    for overrides, expected in [
        ([], type(None)),
        (["features=thesis_mfcc"], endpoints.Combined),
        (["features=thesis_mfcc", "features/endpoints=none"], type(None)),
        (["features/endpoints=bottom_up"], endpoints.BottomUp),
        (["features/endpoints=rabiner_sambur"], endpoints.RabinerSambur),
    ]:
        assert (
            type(instantiate(configure(*overrides).features, sample_rate=8000).endpoints)
            is expected
        )


def test_streams(built):
    assert built("mfcc").streams == [12, 1] * 3
    assert built("thesis_mfcc").streams == [16]
    assert built("mfcc_plp").streams == [12, 12, 1] * 3
    waveform = torch.randn(1000)
    joint, mfcc, plp = (
        built(n).extract([waveform])[0] for n in ("mfcc_plp", "mfcc", "plp_cepstrum")
    )
    assert_close(joint[:, :25], torch.cat([mfcc[:, :12], plp[:, :13]], 1))


@pytest.mark.parametrize("name", ["lpc", "log_mel", "liftered_cepstrum", "mfcc_plp"])
def test_only_filter_bank_cepstra_are_warped(built, name):
    assert random_warps(built(name), sum(built(name).streams), 0.1) is None
