"""Learning the units that were heard in clean sound, from noisy sound or from lips."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch

from asr.errors import AsrError
from asr.media.noise import Level
from asr.models.neural.tdnn import HybridTdnn, MouthConvolutions, Tdnn
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Alignments, Batches, align
from asr.training.copies import in_noise
from asr.training.moments import mean_and_variance
from asr.training.neural.gradient import Optimisation
from asr.training.neural.hybrids import train_hybrid
from asr.training.neural.variation import Variation, pixels_of
from asr.training.run import Run
from asr.training.stages.start import one_gaussian_each

_STEP = 0.04  # seconds, or one picture of most videos
_KEPT_SILENCE = 0.05  # of the windows that are centred on it


def learn_gaussians(recognizer: Recognizer, run: Run, alignments: Alignments) -> Recognizer:
    """One Gaussian for each state, from which any other stage can go on."""
    assert recognizer.hmms is not None
    return recognizer.replace(acoustic=one_gaussian_each(alignments.train, recognizer.hmms))


@dataclass(frozen=True)
class NetworkLearner:
    """Trains a padded TDNN. On pixels, it begins with convolutions of these `channels`."""

    optimisation: Optimisation
    variation: Variation
    channels: Sequence[int] = (16, 32, 48)
    hidden: int = 160
    dilations: Sequence[int] = (1, 2, 3, 1)
    dropout: float = 0.0
    prior_scale: float = 1.0

    def __call__(self, recognizer: Recognizer, run: Run, alignments: Alignments) -> Recognizer:
        hmms, front_end = recognizer.hmms, recognizer.front_end
        assert hmms is not None
        if min(self.hidden, *self.dilations, *self.channels) < 1:
            raise AsrError(f"Every size and dilation must be at least 1 in {self}.")
        mean, variance = mean_and_variance([example for example, _ in alignments.train])
        pixels = pixels_of(front_end, len(mean))
        pictures = MouthConvolutions(pixels.columns, pixels.rows, self.channels) if pixels else None
        sizes = hmms.num_units, self.hidden, self.dilations, front_end.frames_in(_STEP)
        network = Tdnn(mean, variance.sqrt(), *sizes, self.dropout, padded=True, pictures=pictures)
        hybrid = HybridTdnn(network, torch.zeros(hmms.num_units), self.prior_scale)
        keep = torch.where(torch.tensor(hmms.is_silent), _KEPT_SILENCE, 1.0)
        train_hybrid(hybrid, front_end, alignments, run, self.optimisation, self.variation, keep)
        return recognizer.replace(acoustic=hybrid)


def learn_in_noise(
    recognizer: Recognizer,
    run: Run,
    learner: NetworkLearner,
    snrs: Sequence[Level] = ("clean",),
    noise: str = "white",
) -> Recognizer:
    """Align the clean recordings, and train a network on them at each of `snrs`."""
    hmms = recognizer.hmm_parts()[0]
    clean = Alignments(
        *(align(recognizer, Batches(p, hmms, run), run) for p in (run.train, run.dev))
    )
    return learner(recognizer, run, in_noise(clean, recognizer.front_end, hmms, run, snrs, noise))
