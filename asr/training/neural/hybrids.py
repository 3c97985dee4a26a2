"""Training any hybrid's network on aligned frames."""

import torch
from torch import Tensor

from asr.features.base import FrontEnd
from asr.models.neural.hybrid import Hybrid, Window
from asr.training.batches import Alignments
from asr.training.neural.frame_batches import FrameBatches
from asr.training.neural.gradient import NetworkTraining, Optimisation
from asr.training.neural.variation import Variation
from asr.training.run import Run

DEV_FRAMES = 15_000
_RUN_STEPS = 32  # targets in a row, which share most of their context
_LARGEST_SHARE = 0.15  # of the frames that one unit may keep, roughly


def train_hybrid(
    hybrid: Hybrid,
    front_end: FrontEnd,
    alignments: Alignments,
    run: Run,
    options: Optimisation,
    variation: Variation,
    keep: Tensor | None = None,
) -> None:
    """Set its priors and fit its network.

    Args:
        keep: (units,) the share of each one's frames to use. By default only the commonest are
            thinned, since silence can be half of all frames. The priors allow for that.
    """
    train, dev = alignments
    lengths = torch.tensor([len(example.frames) for example in run.train])
    window = hybrid.training_window(min(_RUN_STEPS, int(lengths.median()) // 4 + 1))
    steps, units = window.targets.numel(), len(hybrid.log_priors)
    counts = torch.cat([units for _, units in train]).bincount(minlength=units) + 1
    if keep is None:
        keep = (
            counts.clamp(max=int(_LARGEST_SHARE * counts.sum()) + 2 * int(counts.median())) / counts
        )
    kept = keep * counts
    if steps > 1:  # a run's centre is thinned, but not the rest of it
        runs = FrameBatches(
            train, Window(window.targets[:1], window.targets), 256, 20_000, keep, shared=False
        )
        kept = torch.cat([units.flatten() for _, units in runs]).bincount(minlength=units) + 1
    hybrid.log_priors = (kept / kept.sum()).log()

    varied = variation.for_frames(front_end, train[0].example.frames.shape[1])
    checked = min(DEV_FRAMES, sum(float(keep[units].sum()) for _, units in dev)) / steps
    checks = FrameBatches(dev, window, max(2048 // steps, 1), checked, keep)
    sizes = max(options.batch_size // steps, 1), options.epoch_size(run.recorded_frames) / steps
    batches = FrameBatches(train, window, *sizes, keep, variation.stretch, varied)
    run.fit(NetworkTraining(hybrid, options), options.epochs, batches, checks or None)
