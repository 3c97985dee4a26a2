"""Stages that train networks on the alignments of the recogniser so far."""

from collections.abc import Callable

import torch

from asr.errors import AsrError
from asr.features.warping import random_warps
from asr.models.hybrid import HybridMlp
from asr.recognizer import Recognizer
from asr.training.batches import Batches, align
from asr.training.frame_batches import FixedFrameBatches, FrameBatches
from asr.training.gradient import Classification, Optimisation
from asr.training.moments import mean_and_variance, sample
from asr.training.run import Run

_DEV_FRAMES = 15_000
_SPARE = 1.5  # frames aligned for each that training will use
_LARGEST_SHARE = 0.15  # of the frames that one unit may keep, roughly


def hybrid_mlp(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    network: Callable[..., HybridMlp] | None = None,
    warp: float = 0.0,
    stretch: float = 0.0,
) -> Recognizer:
    """Align the data, and teach a network each frame's unit.

    Without a new `network` the current one trains on, now from its own alignments.
    `warp` and `stretch` vary every window in frequency and in time.
    """
    hmms, acoustic = recognizer.hmm_parts()
    wanted = _SPARE * optimisation.epochs * optimisation.examples_per_epoch
    train = align(recognizer, Batches(sample(run.train, wanted), hmms, run), run)
    dev = align(recognizer, Batches(sample(run.dev, _DEV_FRAMES), hmms, run), run)
    counts = torch.cat([units for _, units in train]).bincount(minlength=hmms.num_units) + 1
    # Silence can be half of all frames. Thinning it saves time, and the priors allow for that.
    thinned = counts.clamp(max=int(_LARGEST_SHARE * counts.sum()) + 2 * int(counts.median()))
    keep, log_priors = thinned / counts, (thinned / thinned.sum()).log()
    if network is not None:
        mean, variance = mean_and_variance(run.train)
        acoustic = network(mean, variance.sqrt(), log_priors)
    if not isinstance(acoustic, HybridMlp):
        raise AsrError("Realignment needs a stage before it that trains a network.")
    acoustic.log_priors = log_priors

    dev_frames = sum(float(keep[units].sum()) for _, units in dev)
    warps = random_warps(recognizer.front_end, len(acoustic.mean), warp)
    sizes = optimisation.batch_size, optimisation.examples_per_epoch
    run.fit(
        Classification(acoustic, optimisation, run.journal),
        optimisation.epochs,
        FrameBatches(train, acoustic.offsets, *sizes, keep, warps, stretch),
        FixedFrameBatches(dev, acoustic.offsets, 2048, dev_frames, keep) if dev else None,
    )
    return recognizer.replace(acoustic=acoustic)
