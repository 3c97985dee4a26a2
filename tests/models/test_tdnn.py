import numpy as np
import pytest
import torch
from torch.nn.functional import conv1d, layer_norm

from asr.features.cache import Example
from asr.models.neural.tdnn import HybridTdnn, Tdnn
from asr.models.scoring import score_chunks
from asr.training.batches import Alignment
from asr.training.neural.frame_batches import FrameBatches


def hybrid(subsampling):
    network = Tdnn(torch.zeros(2), torch.ones(2), 5, 6, [1, 2], subsampling, dropout=0.5)
    return HybridTdnn(network, torch.zeros(5)).eval()


@pytest.mark.parametrize("subsampling", [1, 3])
def test_the_layers_are_dilated_convolutions(subsampling):
    network, frames = hybrid(subsampling).network, torch.randn(2, 40, 2)

    def activated(values):
        return layer_norm(values.mT, (6,)).relu().mT

    values = conv1d(frames.mT, network.first.weight.view(6, 2, 5), network.first.bias, subsampling)
    for layer, far in zip(network.layers, [1, 2], strict=True):
        kernel = layer.weight.view(6, 3, 6).mT
        values = values[..., far:-far] + conv1d(activated(values), kernel, layer.bias, 1, 0, far)
    torch.testing.assert_close(network.logits(frames), network.last(activated(values).mT))


@pytest.mark.parametrize("subsampling", [1, 2, 3, 4])
def test_any_length_is_scored_and_chunks_change_nothing(subsampling):
    model, frames = hybrid(subsampling), torch.randn(3300, 2)
    assert [model(frames[None, :n]).shape[1] for n in range(1, 7)] == [1, 2, 3, 4, 5, 6]
    chunked = np.concatenate(list(score_chunks(model, frames)))
    np.testing.assert_allclose(chunked, model(frames[None])[0].detach(), atol=1e-5)


def test_training_asks_for_the_frames_that_decoding_scores():
    model, frames = hybrid(3), torch.randn(90, 2)
    data = [Alignment(Example(None, frames), torch.arange(90))]
    windows, times = map(
        torch.cat,
        zip(*FrameBatches(data, model.training_window(4), 8, 200, torch.ones(90)), strict=True),
    )
    in_step = (times[:, 0] % 3 == 1) & (times[:, -1] - times[:, 0] == 9)
    assert in_step.any()
    torch.testing.assert_close(
        model.logits(windows[in_step]).log_softmax(2), model(frames[None])[0, times[in_step]]
    )
