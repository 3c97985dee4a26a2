"""Stages that start and train generative models."""

from collections.abc import Sequence
from dataclasses import replace

import torch

from asr.errors import AsrError, listing
from asr.features.cache import Example
from asr.features.transforms import whitening
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.base import GenerativeModel
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.models.gaussian.streams import Streams
from asr.models.gaussian.transformed import Transformed, affine
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Alignment, Batches, align
from asr.training.gaussian.em import Algorithm, ExpectationMaximisation
from asr.training.gaussian.emissions import Family, Seed, fit_to_labels
from asr.training.moments import mean_and_variance, sample
from asr.training.run import Run

_EDGE_FRAMES = 2
_SEED_FRAMES = 500_000  # held in memory
_WHITENED_FRAMES = 100_000
_STARVED_FRAMES = 2.0


def flat_start(
    recognizer: Recognizer, run: Run, variance_floor: float = 0.01, dims: int | None = None
) -> Recognizer:
    """Give every speech state one Gaussian of all the frames.

    Silence starts from the recordings' edges instead, so that it claims the pauses before
    the words' first and last states can.

    Args:
        dims: the Gaussians see wider frames whitened to so many.
    """
    if recognizer.hmms is None:
        raise AsrError("A flat start needs a stage before it that makes the HMMs.")
    examples, matrix = run.train, None
    if dims and dims < examples[0].frames.shape[1]:
        examples = sample(examples, _WHITENED_FRAMES)
        matrix = whitening((example.frames for example in examples), dims)
        examples = [replace(e, frames=affine(matrix, e.frames)) for e in examples]
    edges = [
        Example(utterance, edge)
        for utterance, frames in examples[:: len(examples) // 500 + 1]
        for edge in (frames[:_EDGE_FRAMES], frames[-_EDGE_FRAMES:])
    ]
    means, variances = map(
        torch.stack, zip(*map(mean_and_variance, (examples, edges)), strict=True)
    )
    floor = variance_floor * variances[0]
    gaussians = Gaussians(means[:, None], variances.maximum(floor)[:, None], floor)
    is_silence = torch.zeros(recognizer.hmms.num_units, dtype=torch.int64)
    is_silence[recognizer.hmms.states_of(SILENCE)] = 1
    acoustic = GaussianMixtures(gaussians, torch.zeros(2, 1)).select(is_silence)
    return recognizer.replace(
        acoustic=acoustic if matrix is None else Transformed(acoustic, matrix)
    )


def start_emissions(
    recognizer: Recognizer,
    run: Run,
    family: Family,
    streams: bool = False,
    stream_weights: Sequence[float] | None = None,
) -> Recognizer:
    """Start a model of `family` from the current alignments, or else from equal segments.

    Args:
        streams: give each block of the frames its own model, and multiply their likelihoods.
    """
    if (hmms := recognizer.hmms) is None:
        raise AsrError("Emissions need a stage before them that makes the HMMs.")
    examples = sample(run.train, _SEED_FRAMES)
    if recognizer.acoustic is None:
        alignments = [_equal_segments(example, hmms) for example in examples]
    else:
        alignments = align(recognizer, Batches(examples, hmms, run), run)
    units = torch.cat([units for _, units in alignments])
    order = torch.randperm(len(units))
    frames, units = torch.cat([example.frames for example, _ in alignments])[order], units[order]

    if streams:
        widths = recognizer.front_end.streams
        weights = stream_weights or [1.0] * len(widths)
        if sum(widths) != frames.shape[1] or len(weights) != len(widths):
            raise AsrError(
                f"The streams have {widths} values, which does not fit {len(weights)} weights "
                f"and frames of {frames.shape[1]} values."
            )
        models = [family.start(Seed(block, units, hmms)) for block in frames.split(widths, 1)]
        acoustic: GenerativeModel = Streams(models, widths, weights)
    else:
        acoustic = family.start(Seed(frames, units, hmms))
    fit_to_labels(acoustic, frames, units)
    note_reductions(acoustic, family.size, run)
    return recognizer.replace(acoustic=acoustic)


def note_reductions(acoustic: GenerativeModel, wanted: int, run: Run) -> None:
    for part in acoustic.modules():
        if type(part) is GaussianMixtures and part.gaussians.means.shape[-1] > 1:
            sizes = part.log_weights.isfinite().sum(1)
            if reduced := int((sizes < wanted).sum()):
                run.journal.note(
                    f"{reduced} of {len(sizes)} states have too few frames for {wanted} Gaussians, "
                    f"and are reduced to as few as {int(sizes.min())}."
                )


def _equal_segments(example: Example, hmms: HmmSet) -> Alignment:
    pause = [SILENCE] if hmms.silence_probability > 0 else []
    names = [name for word in example.utterance.words for name in hmms.lexicon[word][0]]
    states = torch.tensor([s for name in pause + names + pause for s in hmms.units_of(name)])
    frames = len(example.frames)
    return Alignment(example, states[torch.arange(frames) * len(states) // frames])


def reestimate(
    recognizer: Recognizer,
    run: Run,
    iterations: int | None = 5,
    components: int | None = 1,
    algorithm: Algorithm = "baum_welch",
    tolerance: float = 0.0,
    phone_frames: int | None = None,
) -> Recognizer:
    """Run EM, doubling the mixtures after every `iterations` until they have `components`.

    Args:
        phone_frames: train parts of words on only so many frames, since each occurs often.
    """
    hmms, acoustic = recognizer.generative_parts()
    if iterations is None:
        iterations = 15 if hmms.speller else 4
    is_asked = components is not None
    if components is None:
        components = 16 if hmms.speller else 4
    if min(iterations, components) < 1:
        raise AsrError(
            f"iterations and components must be at least 1, not {iterations} and {components}."
        )
    subset = sample(run.train, phone_frames) if phone_frames and hmms.speller else run.train
    batches = Batches.for_training(hmms, replace(run, train=subset))
    size = acoustic.components
    while True:
        em = ExpectationMaximisation(hmms, acoustic, run.journal, algorithm, tolerance)
        run.fit(em, iterations, batches)
        if size >= components:
            break
        size = min(2 * size, components)
        acoustic = acoustic.split(size)

    if is_asked:
        note_reductions(acoustic, components, run)
    occupancy = dict(zip(hmms.state_names(), em.hmms.counts.sum(1).tolist(), strict=True))
    starved = [name for name, frames in occupancy.items() if frames < _STARVED_FRAMES]
    if hmms.silence_probability == 0:
        starved = [name for name in starved if not name.startswith(SILENCE)]
    if starved and len(subset) == len(run.train):
        run.journal.note(
            f"{len(starved)} states saw fewer than {_STARVED_FRAMES:g} frames: "
            f"{listing(starved)}. "
            "Record more examples, or use fewer states."
        )
    return recognizer.replace(acoustic=acoustic)
