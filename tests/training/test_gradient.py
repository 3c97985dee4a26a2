import pytest
import torch

from asr.features.cache import Example
from asr.models.neural.hybrid import Window
from asr.models.neural.mlp import Mlp
from asr.training.batches import Alignment
from asr.training.neural.frame_batches import FrameBatches
from asr.training.neural.gradient import CrossEntropy, NetworkTraining, Optimisation
from asr.training.run import Run


def test_windows_stay_inside_their_utterance_and_a_pass_covers_every_frame():
    spans = [torch.arange(0, 5), torch.arange(5, 8)]
    alignments = [Alignment(Example(None, span[:, None].float()), span) for span in spans]
    batches = FrameBatches(
        alignments,
        Window(torch.tensor([-2, 0, 2]), torch.tensor(0)),
        4,
        windows=8,
        keep=torch.ones(8),
    )
    seen = {int(t): w[:, 0].tolist() for batch in batches for w, t in zip(*batch, strict=True)}
    assert sorted(seen) == list(range(8))
    assert (seen[1], seen[4], seen[5]) == ([0, 1, 3], [2, 4, 4], [5, 5, 7])


def test_training_stops_early_and_keeps_the_best_epoch():
    network = Mlp(torch.zeros(1, 2), torch.ones(1, 2), 2)
    inputs, run = torch.randn(64, 1, 2), Run()
    targets = (inputs[:, 0, 0] > 0).long()
    module = NetworkTraining(network, Optimisation(learning_rate=0.1, patience=2))

    run.fit(module, 50, loader(inputs, targets), loader(inputs, 1 - targets))

    losses = run.journal.curves["/dev_loss"]
    assert len(losses) == 3
    kept = torch.nn.functional.cross_entropy(network.logits(inputs), 1 - targets)
    assert kept.item() == pytest.approx(min(losses))


def test_cross_entropy_matches_pytorch():
    logits, targets = torch.randn(9, 5, requires_grad=True), torch.randint(5, (9,))
    ours = CrossEntropy.apply(logits, targets, 0.1)
    theirs = torch.nn.functional.cross_entropy(logits, targets, label_smoothing=0.1)
    torch.testing.assert_close(
        *((loss, torch.autograd.grad(3 * loss, logits)) for loss in (ours, theirs))
    )


def loader(inputs, targets):
    return torch.utils.data.DataLoader(torch.utils.data.TensorDataset(inputs, targets), 16)
