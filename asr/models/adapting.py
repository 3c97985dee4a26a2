"""Moving a model's own parameters towards a speaker."""

import copy
from collections.abc import Sequence

import torch
from torch import Tensor

from asr.hmm.estimable import estimables
from asr.models.base import AcousticModel
from asr.models.gaussian.fmllr import AlignedFrames, DiagonalMixtures

_CHUNK = 4000
_STEP_FRAMES = 600


def map_means(
    model: DiagonalMixtures, speech: AlignedFrames, prior_frames: float
) -> DiagonalMixtures:
    """MAP: average each mean with the speaker's frames, as though it were so many of them."""
    model = model.replace(gaussians=model.gaussians.replace())  # with counts of its own
    for part in estimables(model):
        part.reset()
    for rows in speech.units.argsort(stable=True).split(_CHUNK):
        used, labels = speech.units[rows].unique(return_inverse=True)
        posteriors = torch.nn.functional.one_hot(labels) * speech.weights[rows, None]
        model.expect(speech.frames[None, rows], used)[1](posteriors[None])
    old = model.gaussians
    frames, sums = old.counts[..., :1], old.counts[..., 1 : 1 + len(old.centre)]
    moves = (sums - frames * (old.means - old.centre)) / (frames + prior_frames)
    return model.replace(gaussians=old.replace(means=old.means + moves.to(old.means)))


@torch.enable_grad()
def fine_tuned(
    network: AcousticModel, speech: Sequence[AlignedFrames], epochs: int, learning_rate: float
) -> AcousticModel:
    """A copy of the network, trained briefly on each utterance's units.

    Scores become posteriors under the speech's own counts of units. So a unit that does not
    occur has no gradient, and words that the speaker did not say are not unlearned.
    """
    network = copy.deepcopy(network).eval().requires_grad_()
    seen, counts = torch.cat([part.units for part in speech]).unique(return_counts=True)
    log_priors = 0 if network.gives_posteriors else counts.log()
    optimiser = torch.optim.Adam(network.parameters(), learning_rate, fused=True)
    order, pending = torch.Generator().manual_seed(0), 0
    for _ in range(epochs):
        for index in torch.randperm(len(speech), generator=order).tolist():
            frames, units, weights = speech[index]
            logits: Tensor = network(frames[None], seen)[0] + log_priors
            targets = torch.searchsorted(seen, units)
            losses = torch.nn.functional.cross_entropy(logits, targets, reduction="none")
            (losses @ weights).backward()
            if (pending := pending + len(frames)) >= _STEP_FRAMES:
                optimiser.step()
                optimiser.zero_grad()
                pending = 0
    optimiser.zero_grad()
    return network
