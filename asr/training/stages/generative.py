"""Stages that start and train generative models."""

import torch

from asr.errors import AsrError
from asr.hmm.hmm_set import SILENCE
from asr.models.gaussians import Gaussians
from asr.models.mixtures import GaussianMixtures
from asr.recognizer import Recognizer
from asr.training.batches import Batches
from asr.training.em import Algorithm, ExpectationMaximisation
from asr.training.moments import mean_and_variance
from asr.training.run import Example, Run

_EDGE_FRAMES = 2
_STARVED_FRAMES = 2.0


def flat_start(recognizer: Recognizer, run: Run, variance_floor: float = 0.01) -> Recognizer:
    """Give every speech state one Gaussian of all the frames.

    Silence starts from the recordings' edges instead, so that it claims the pauses before
    the words' first and last states can.
    """
    if recognizer.hmms is None:
        raise AsrError("A flat start needs a stage before it that makes the HMMs.")
    edges = [
        Example(utterance, edge)
        for utterance, frames in run.train[:: len(run.train) // 500 + 1]
        for edge in (frames[:_EDGE_FRAMES], frames[-_EDGE_FRAMES:])
    ]
    means, variances = map(
        torch.stack, zip(*map(mean_and_variance, (run.train, edges)), strict=True)
    )
    floor = variance_floor * variances[0]
    gaussians = Gaussians(means[:, None], variances.maximum(floor)[:, None], floor)
    is_silence = torch.zeros(recognizer.hmms.num_units, dtype=torch.int64)
    is_silence[recognizer.hmms.states_of(SILENCE)] = 1
    acoustic = GaussianMixtures(gaussians, torch.zeros(2, 1)).select(is_silence)
    return recognizer.replace(acoustic=acoustic)


def reestimate(
    recognizer: Recognizer,
    run: Run,
    iterations: int = 5,
    components: int = 1,
    algorithm: Algorithm = "baum_welch",
    tolerance: float = 0.0,
) -> Recognizer:
    """Run EM, doubling the mixtures after every `iterations` until they have `components`."""
    hmms, acoustic = recognizer.generative_parts()
    if min(iterations, components) < 1:
        raise AsrError(
            f"iterations and components must be at least 1, not {iterations} and {components}."
        )
    batches = Batches.for_training(hmms, run)
    size = acoustic.components
    while True:
        em = ExpectationMaximisation(hmms, acoustic, run.journal, algorithm, tolerance)
        run.fit(em, iterations, batches)
        if size >= components:
            break
        size = min(2 * size, components)
        acoustic = acoustic.split(size)

    occupancy = dict(zip(hmms.unit_names(), hmms.counts.sum(1).tolist(), strict=True))
    starved = [name for name, frames in occupancy.items() if frames < _STARVED_FRAMES]
    if hmms.silence_probability == 0:
        starved = [name for name in starved if not name.startswith(SILENCE)]
    if starved:
        run.journal.note(
            f"{len(starved)} states saw fewer than {_STARVED_FRAMES:g} frames: "
            f"{', '.join(starved[:12])}{', ...' * (len(starved) > 12)}. "
            "Record more examples, or use fewer states."
        )
    return recognizer.replace(acoustic=acoustic)
