"""Other frame rates, and Kaldi's filter banks."""

import kaldi_native_fbank
import numpy as np
import pytest
import torch

import asr
from asr.features.cepstral.kaldi import KaldiFbank


@pytest.mark.parametrize(("hop", "states"), [(0.005, 3), (0.02, 2), (0.04, 1)])
def test_phones_and_times_follow_the_frame_rate(hop, states, train_tiny, tiny_corpus, hybrid_run):
    framing = f"features.hop={hop}", f"features.window={max(hop, 0.025)}"
    folder, metrics = train_tiny(
        "model=gmm_hmm", "language=pt-br", "model.em.components=2", *framing
    )
    assert metrics["test"]["wer"] < 20
    model, usual = asr.load(folder), asr.load(hybrid_run)
    assert set(model.hmms.sizes[1:]) == {states}
    for spoken in tiny_corpus.train[:4]:
        ours, theirs = (m.align(spoken.path, spoken.text).words[0] for m in (model, usual))
        assert (ours.start, ours.end) == pytest.approx((theirs.start, theirs.end), abs=0.15)


@pytest.mark.parametrize("rate", [8000, 16000, 22050])
def test_filter_banks_match_kaldi(rate):
    samples = 0.1 * torch.randn(rate // 2)
    options = kaldi_native_fbank.FbankOptions()
    options.frame_opts.dither, options.frame_opts.samp_freq = 0, rate
    peer = kaldi_native_fbank.OnlineFbank(options)
    peer.accept_waveform(rate, (32768 * samples).tolist())
    expected = np.array([peer.get_frame(index) for index in range(peer.num_frames_ready)])
    (frames,) = KaldiFbank(rate, subtract_mean=False).extract([samples])
    np.testing.assert_allclose(frames, expected, atol=2e-3)
