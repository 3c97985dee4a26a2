import copy

import torch
from torch import nn
from torch.testing import assert_close

from asr.features.pretrained.packing import linear
from asr.training.neural.adapters import Adapters


def adapted():
    layer = nn.Linear(8, 6).requires_grad_(False)
    adapters = Adapters([layer], rank=2)
    for weights in adapters.parameters():
        nn.init.normal_(weights)
    return layer, adapters


def test_new_adapters_change_nothing_and_hold_only_their_own_weights():
    layer, values = nn.Linear(8, 6), torch.randn(3, 8)
    expected, adapters = layer(values), Adapters([layer], rank=2)
    with adapters.applied():
        assert_close(layer(values), expected)
    assert sum(own.numel() for own in adapters.state_dict().values()) == 2 * (8 + 6)


def test_merging_gives_a_share_of_what_the_adapters_gave():
    (layer, adapters), values = adapted(), torch.randn(3, 8)
    original = copy.deepcopy(layer)
    with adapters.applied():
        changed = layer(values)
    assert_close(layer(values), original(values))

    adapters.merge(0.25)

    assert_close(layer(values), 0.25 * changed + 0.75 * original(values))
    assert torch.linalg.matrix_rank(layer.weight - original.weight, atol=1e-4) == 2


def test_they_apply_in_validation_where_layers_are_packed():
    (layer, adapters), values = adapted(), torch.randn(3, 8)
    with torch.inference_mode(), adapters.applied():
        found = linear(layer, values)
    adapters.merge()
    assert_close(found, layer(values))


def test_in_bf16_the_adapters_learn_in_float32_and_the_layer_is_kept():
    layer, values = nn.Linear(8, 6).requires_grad_(False), torch.randn(3, 8)
    expected, adapters = layer(values), Adapters([layer], 2, torch.bfloat16)
    with adapters.applied():
        found = layer(values).float()
    found.sum().backward()
    assert_close(found, expected, atol=0.03, rtol=0)
    assert {own.grad.dtype for own in adapters.parameters()} == {torch.float32}
    assert torch.equal(layer(values), expected)
