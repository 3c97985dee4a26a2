"""Teaching a model the units that were heard in clean sound: from noisy sound, or from lips."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import torch

from asr.data.noise import Level, Noise
from asr.errors import AsrError
from asr.features.cepstral.front_end import FrontEnd
from asr.features.lips.analysis import MouthPixels
from asr.hmm.hmm_set import SILENCE
from asr.models.neural.step_networks import FrameNetwork, MouthNetwork, StepNetwork
from asr.progress import track
from asr.recognizer import Recognizer
from asr.training.batches import Alignment, Batches, align
from asr.training.moments import mean_and_variance
from asr.training.neural.gradient import Classification, Optimisation
from asr.training.neural.step_batches import StepBatches, Variation
from asr.training.run import Example, Run
from asr.training.stages.start import one_gaussian_each

_STEP = 0.04  # seconds, or one picture of most videos
_DEV_STEPS = 4000
_NOISY_VALUES = 100_000_000  # held in memory


class Lesson(NamedTuple):
    train: list[Alignment]
    dev: list[Alignment]

    def in_noise(
        self, front_end: FrontEnd, snrs: Sequence[Level], noise: str, seed: int
    ) -> "Lesson":
        """Each recording at each level, or in a large corpus at some, with the same units."""
        if not snrs:
            raise AsrError("Training needs at least one SNR, such as [clean] or [9].")
        source = Noise(noise, [example.utterance for example, _ in self.train], seed)
        return Lesson(*(_noisy(part, front_end, snrs, source) for part in self))


def _noisy(
    alignments: list[Alignment], front_end: FrontEnd, snrs: Sequence[Level], source: Noise
) -> list[Alignment]:
    values = len(snrs) * sum(example.frames.numel() for example, _ in alignments)
    every, copies = values // _NOISY_VALUES + 1, []
    for index, (example, units) in enumerate(track(alignments, "Adding noise")):
        levels = snrs[index % every :: every]
        copies += [Alignment(example, units)] * levels.count("clean")
        if noisy := [source.applied_to(example.utterance, snr) for snr in levels if snr != "clean"]:
            # The noise goes on the clip as it was cut, so its frames stay where they were.
            clip = front_end.read(example.utterance, cached=True)
            sounds = (u.effects[-1](clip.samples.numpy(), front_end.sample_rate) for u in noisy)
            features = front_end.frames_of(
                [clip._replace(samples=torch.from_numpy(s)) for s in sounds]
            )
            for utterance, frames in zip(noisy, features, strict=True):
                copies.append(Alignment(Example(replace(utterance, is_copy=True), frames), units))
    return copies


def learn_gaussians(pupil: Recognizer, run: Run, lesson: Lesson) -> Recognizer:
    """One Gaussian for each state, from which any other stage can go on."""
    assert pupil.hmms is not None
    return pupil.replace(acoustic=one_gaussian_each(lesson.train, pupil.hmms))


@dataclass(frozen=True)
class NetworkLearner:
    """Trains a `MouthNetwork` on pixels, and a `FrameNetwork` on any other features."""

    optimisation: Optimisation
    variation: Variation
    channels: Sequence[int] = (16, 32, 48)
    hidden: int = 160
    dilations: Sequence[int] = (1, 2, 3, 1)
    dropout: float = 0.0
    prior_scale: float = 1.0

    def __call__(self, pupil: Recognizer, run: Run, lesson: Lesson) -> Recognizer:
        hmms, options = pupil.hmms, self.optimisation
        assert hmms is not None
        network = self._network(
            pupil.front_end, [example for example, _ in lesson.train], hmms.num_units
        )
        common = network, hmms.hmm_of_unit == hmms.hmm_index[SILENCE], options.batch_size
        train = StepBatches(lesson.train, *common, options.examples_per_epoch, self.variation)
        dev = StepBatches(lesson.dev, *common, _DEV_STEPS) if lesson.dev else None
        network.log_priors = train.log_priors()
        run.fit(Classification(network, options, run.journal), options.epochs, train, dev)
        return pupil.replace(acoustic=network)

    def _network(self, front_end: FrontEnd, examples: list[Example], units: int) -> StepNetwork:
        if min(self.hidden, *self.dilations, *self.channels) < 1:
            raise AsrError(f"Every size and dilation must be at least 1 in {self}.")
        step, pixels = max(1, round(_STEP / front_end.hop)), front_end.analysis
        rest = torch.zeros(units), self.hidden, self.dilations, step, self.dropout, self.prior_scale
        if isinstance(pixels, MouthPixels) and examples[0].frames.shape[1] == pixels.count:
            return MouthNetwork(pixels.columns, pixels.rows, self.channels, *rest)
        mean, variance = mean_and_variance(examples)
        return FrameNetwork(mean, variance.sqrt(), *rest)


def learn_in_noise(
    recognizer: Recognizer,
    run: Run,
    learner: NetworkLearner,
    snrs: Sequence[Level] = ("clean",),
    noise: str = "white",
) -> Recognizer:
    """Align the clean recordings, and train a network on them at each of `snrs`."""
    hmms = recognizer.hmm_parts()[0]
    lesson = Lesson(
        *(align(recognizer, Batches(part, hmms, run), run) for part in (run.train, run.dev))
    )
    return learner(recognizer, run, lesson.in_noise(recognizer.front_end, snrs, noise, run.seed))
