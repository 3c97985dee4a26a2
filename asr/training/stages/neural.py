"""Stages that teach networks the states of the recogniser so far."""

from collections.abc import Sequence

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.features.warping import random_warps
from asr.hmm import forward_backward
from asr.models.hybrid import HybridMlp, context_windows, window_offsets
from asr.models.mlp import Mlp
from asr.recognizer import Recognizer
from asr.training.backpropagation import Backpropagation, Labelled, fit_mlp
from asr.training.batches import Batches, align
from asr.training.frame_batches import FixedFrameBatches, FrameBatches
from asr.training.gradient import Classification, Optimisation
from asr.training.moments import mean_and_variance, sample
from asr.training.run import Run

_DEV_FRAMES = 15_000
_SPARE = 1.5  # frames aligned for each that training will use
_LARGEST_SHARE = 0.15  # of the frames that one unit may keep, roughly
_PER_WORD_FRAMES = 150_000  # held in memory with their windows


def hybrid_mlp(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    context: int = 5,
    stride: int = 1,
    hidden: Sequence[int] = (256, 256),
    dropout: float = 0.0,
    prior_scale: float = 1.0,
    warp: float = 0.0,
    stretch: float = 0.0,
) -> Recognizer:
    """Train one softmax network over all the units. `realign` explains the last two arguments."""
    units, offsets = recognizer.hmm_parts()[0].num_units, window_offsets(context, stride)
    mean, variance = (x.repeat(len(offsets), 1) for x in mean_and_variance(run.train))
    network = Mlp(mean, variance.sqrt(), units, hidden, dropout)
    hybrid = HybridMlp([network], [units], offsets, torch.zeros(units), prior_scale)
    return _taught(hybrid, recognizer, run, optimisation, warp, stretch)


def realign(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    warp: float = 0.0,
    stretch: float = 0.0,
) -> Recognizer:
    """Train the network on, now from its own alignments.

    `warp` and `stretch` vary every window in frequency and in time.
    """
    hybrid = recognizer.acoustic
    if not isinstance(hybrid, HybridMlp) or len(hybrid.networks) > 1:
        raise AsrError(
            "Realignment needs a stage before it that trains one network for all states."
        )
    return _taught(hybrid, recognizer, run, optimisation, warp, stretch)


def _taught(
    hybrid: HybridMlp,
    teacher: Recognizer,
    run: Run,
    options: Optimisation,
    warp: float,
    stretch: float,
) -> Recognizer:
    hmms, _ = teacher.hmm_parts()
    wanted = _SPARE * options.epochs * options.examples_per_epoch
    train = align(teacher, Batches(sample(run.train, wanted), hmms, run), run)
    dev = align(teacher, Batches(sample(run.dev, _DEV_FRAMES), hmms, run), run)
    counts = torch.cat([units for _, units in train]).bincount(minlength=hmms.num_units) + 1
    # Silence can be half of all frames. Thinning it saves time, and the priors allow for that.
    thinned = counts.clamp(max=int(_LARGEST_SHARE * counts.sum()) + 2 * int(counts.median()))
    keep, hybrid.log_priors = thinned / counts, (thinned / thinned.sum()).log()

    dev_frames = sum(float(keep[units].sum()) for _, units in dev)
    warps = random_warps(teacher.front_end, run.train[0].frames.shape[1], warp)
    sizes = options.batch_size, options.examples_per_epoch
    run.fit(
        Classification(hybrid.networks[0], options, run.journal),
        options.epochs,
        FrameBatches(train, hybrid.offsets, *sizes, keep, warps, stretch),
        FixedFrameBatches(dev, hybrid.offsets, 2048, dev_frames, keep) if dev else None,
    )
    return teacher.replace(acoustic=hybrid)


def per_word_mlps(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation | Backpropagation,
    context: int = 7,
    stride: int = 1,
    hidden: Sequence[int] = (),
    rivals: float = 0.0,
) -> Recognizer:
    """Train a network for each HMM, on the posteriors of its states.

    Args:
        rivals: frames of other HMMs shown for each of its own, with an output of their own.
            With none, a network's outputs sum to one on any speech, and little tells words apart.
    """
    hmms, offsets = recognizer.hmm_parts()[0], window_offsets(context, stride)
    windows, owners, posteriors = _state_posteriors(recognizer, run, offsets)
    networks, priors = [], []
    for hmm, size in enumerate(hmms.sizes):
        own, others = (owners == hmm).nonzero()[:, 0], (owners != hmm).nonzero()[:, 0]
        others = others[torch.randperm(len(others))[: max(int(rivals * len(own)), len(own) == 0)]]
        targets = posteriors[own, :size]
        if len(others):
            targets = torch.block_diag(targets, torch.ones(len(others), 1))
        data = Labelled(windows[torch.cat([own, others])], targets)
        networks.append(fit_mlp(data, None, run, optimisation, hidden))
        priors.append(networks[-1](data.inputs).detach().exp().mean(0)[:size])
    return recognizer.replace(
        acoustic=HybridMlp(networks, hmms.sizes, offsets, torch.cat(priors).log())
    )


@torch.no_grad()
def _state_posteriors(recognizer: Recognizer, run: Run, offsets: Tensor) -> tuple[Tensor, ...]:
    """Each frame's window, its likeliest HMM, and the posteriors of that HMM's states."""
    hmms, acoustic = recognizer.hmm_parts()
    if hmms.tying is not None:
        raise AsrError("A network for each HMM needs model.context=null.")
    hmm_of = hmms.hmm_of_unit
    position = torch.arange(len(hmm_of)) - torch.tensor(hmms.first_state)[hmm_of]
    parts = []
    for frames, lengths, graph, units in Batches(sample(run.train, _PER_WORD_FRAMES), hmms, run):
        spoken = torch.arange(frames.shape[1]) < lengths[:, None]
        found = forward_backward(acoustic(frames, units), lengths, hmms.weighted(graph)).units[
            spoken
        ]
        owners = hmm_of[units[found.argmax(1)]]
        own = found * (hmm_of[units] == owners[:, None])
        states = torch.zeros(len(own), max(hmms.sizes)).index_add_(1, position[units], own)
        parts.append(
            (context_windows(frames, offsets)[spoken], owners, states / states.sum(1, True))
        )
    return tuple(torch.cat(column) for column in zip(*parts, strict=True))
