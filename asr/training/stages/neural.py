"""Stages that teach networks the states of the recogniser so far."""

from collections.abc import Sequence
from functools import partial
from typing import cast

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.hmm import forward_backward
from asr.hmm.hmm_set import SILENCE
from asr.models.ensemble import Ensemble
from asr.models.neural.hybrid import (
    Hybrid,
    HybridMlp,
    HybridNetwork,
    context_windows,
    window_offsets,
)
from asr.models.neural.mlp import Mlp
from asr.models.neural.tdnn import HybridTdnn, Tdnn
from asr.recognition.recognizer import Recognizer
from asr.support.stored import Custom
from asr.training.batches import Alignments, Batches, align
from asr.training.copies import align_originals
from asr.training.moments import mean_and_variance, sample
from asr.training.neural.backpropagation import Backpropagation, Dataset, fit_mlp
from asr.training.neural.gradient import NetworkTraining, Optimisation
from asr.training.neural.hybrids import DEV_FRAMES, train_hybrid
from asr.training.neural.mmi import MmiLoss, ShuffledBatches, unit_bigram
from asr.training.neural.variation import Variation
from asr.training.run import Run

_STRIDE = 0.03  # seconds
_SPARE = 1.5  # frames aligned for each that training will use
_PER_WORD_FRAMES = 150_000  # held in memory with their windows


def hybrid_mlp(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    context: int = 5,
    stride: int | None = 1,
    hidden: Sequence[int] = (256, 256),
    dropout: float = 0.0,
    prior_scale: float = 1.0,
    warp: float = 0.0,
    stretch: float = 0.0,
) -> Recognizer:
    """Train one softmax network over all the units. `realign` explains the last two arguments."""
    stride = recognizer.front_end.frames_in(_STRIDE) if stride is None else stride
    units, offsets = recognizer.hmm_parts()[0].num_units, window_offsets(context, stride)
    mean, variance = (x.repeat(len(offsets), 1) for x in mean_and_variance(run.train))
    network = Mlp(mean, variance.sqrt(), units, hidden, dropout)
    hybrid = HybridMlp([network], [units], offsets, torch.zeros(units), prior_scale)
    return _trained(hybrid, recognizer, run, optimisation, Variation(stretch, warp=warp))


def hybrid_tdnn(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    width: int = 256,
    dilations: Sequence[int] = (1, 1, 1, 2),
    subsampling: int = 1,
    dropout: float = 0.0,
    prior_scale: float = 1.0,
    warp: float = 0.0,
    stretch: float = 0.0,
    frequency_mask: float = 0.0,
    time_mask: float = 0.0,
    padded: bool = False,
) -> Recognizer:
    """Train a time-delay network over all the units."""
    units, (mean, variance) = recognizer.hmm_parts()[0].num_units, mean_and_variance(run.train)
    network = Tdnn(mean, variance.sqrt(), units, width, dilations, subsampling, dropout, padded)
    hybrid = HybridTdnn(network, torch.zeros(units), prior_scale)
    variation = Variation(stretch, warp=warp, frequency_mask=frequency_mask, time_mask=time_mask)
    return _trained(hybrid, recognizer, run, optimisation, variation)


def hybrid_network(
    recognizer: Recognizer,
    run: Run,
    network: partial,
    optimisation: Optimisation,
    variation: Variation,
    chunk: float = 0.2,
    context: float = 0.15,
    prior_scale: float = 1.0,
) -> Recognizer:
    """Train `network(inputs, outputs)`. `HybridNetwork` explains the two spans, here in seconds."""
    units, (mean, variance) = recognizer.hmm_parts()[0].num_units, mean_and_variance(run.train)
    custom = Custom(cast(type, network.func), [len(mean), units], network.keywords)
    spans = recognizer.front_end.frames_in(chunk), recognizer.front_end.frames_in(context)
    hybrid = HybridNetwork(custom, mean, variance.sqrt(), torch.zeros(units), *spans, prior_scale)
    return _trained(hybrid, recognizer, run, optimisation, variation)


def add_network(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    hidden: Sequence[int] = (512,),
    dropout: float = 0.2,
    weight: float = 0.35,
    silence_bonus: float = 0.0,
) -> Recognizer:
    """Train a network on single frames, and add its scores to those of the model so far.

    It suits an encoder, whose frames hold their own context.

    Args:
        weight: of that model's scores.
        silence_bonus: nats added to the network's score of silence.
    """
    (hmms, first), (mean, variance) = recognizer.hmm_parts(), mean_and_variance(run.train)
    network = Mlp(
        mean[None], variance.sqrt()[None], hmms.num_units, hidden, dropout, input_dropout=dropout
    )
    hybrid = HybridMlp(
        [network], [hmms.num_units], window_offsets(0, 1), torch.zeros(hmms.num_units)
    )
    alignments = Alignments(align_originals(recognizer, run.train, run), [])
    train_hybrid(hybrid, recognizer.front_end, alignments, run, optimisation, Variation())
    # Smoothed labels give every unit some posterior. Divided by its bare prior, a unit that
    # training hardly saw would score well on any sound.
    share = optimisation.label_smoothing
    hybrid.log_priors = ((1 - share) * hybrid.log_priors.exp() + share / hmms.num_units).log()
    hybrid.log_priors[[*hmms.units_of(SILENCE)]] -= silence_bonus
    return recognizer.replace(acoustic=Ensemble([hybrid, first], [1.0, weight]))


def realign(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    warp: float = 0.0,
    stretch: float = 0.0,
    frequency_mask: float = 0.0,
    time_mask: float = 0.0,
) -> Recognizer:
    """Train the network on, now from its own alignments.

    `warp` and `stretch` vary every window in frequency and in time, and the masks hide up to such
    a share of it.
    """
    if not isinstance(hybrid := recognizer.acoustic, Hybrid):
        raise AsrError("Realignment needs a stage before it that trains a network.")
    variation = Variation(stretch, warp=warp, frequency_mask=frequency_mask, time_mask=time_mask)
    return _trained(hybrid, recognizer, run, optimisation, variation)


def _trained(
    hybrid: Hybrid, aligner: Recognizer, run: Run, options: Optimisation, variation: Variation
) -> Recognizer:
    hmms, _ = aligner.hmm_parts()
    wanted = _SPARE * options.epochs * options.epoch_size(run.recorded_frames)
    train = align(aligner, Batches(sample(run.train, wanted), hmms, run), run)
    dev = align(aligner, Batches(sample(run.dev, DEV_FRAMES), hmms, run), run)
    train_hybrid(hybrid, aligner.front_end, Alignments(train, dev), run, options, variation)
    return aligner.replace(acoustic=hybrid)


def mmi(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    scale: float = 0.3,
    anchor: float = 0.1,
) -> Recognizer:
    """Train any network on by lattice-free MMI. `mmi_loss` explains the last two arguments."""
    hmms, acoustic = recognizer.hmm_parts()
    if not any(parameter.requires_grad for parameter in acoustic.parameters()):
        raise AsrError("Sequence training needs a stage before it that trains a network.")
    epoch = optimisation.epoch_size(run.recorded_frames)
    train = Batches(
        sample(run.train, optimisation.epochs * epoch), hmms, run, optimisation.batch_size
    )
    dev = Batches(sample(run.dev, DEV_FRAMES), hmms, run, optimisation.batch_size)
    rivals = unit_bigram([units for _, units in align(recognizer, train, run)], hmms.num_units)
    run.fit(
        NetworkTraining(acoustic, optimisation, MmiLoss(hmms, rivals, scale, anchor)),
        optimisation.epochs,
        ShuffledBatches(train, epoch),
        dev or None,
    )
    return recognizer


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
        data = Dataset(windows[torch.cat([own, others])], targets)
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
    hmm_of = torch.tensor(hmms.hmm_of_unit)
    position = torch.arange(len(hmm_of)) - torch.tensor(hmms.first_state)[hmm_of]
    parts = []
    batches = Batches(sample(run.train, _PER_WORD_FRAMES), hmms, run)
    for frames, lengths, graph, units in (batches[index] for index in range(len(batches))):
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
