"""Teaching a fusion which stream to believe, on dev data in which one or the other is spoilt."""

from collections.abc import Iterator, Sequence

import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.functional import interpolate

from asr.data.augmentation import Noise
from asr.errors import AsrError
from asr.features.cache import Example
from asr.features.lips.spoiling import Fault, blur, cover, dark, freeze
from asr.media.noise import Level
from asr.models.fusion.multi_stream import MultiStream, StreamScores
from asr.models.fusion.reliability import Reliability
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Alignment, Batches, align
from asr.training.copies import inherited
from asr.training.neural.backpropagation import Dataset, Shuffled
from asr.training.neural.gradient import NetworkTraining, Optimisation
from asr.training.noise_trials import examples_in_turn
from asr.training.run import Run

Labelled = list[tuple[StreamScores, Tensor]]  # of each recording, with its (frames,) units

_STEP, _MOST_LAG = 0.04, 0.3  # seconds
_WEIGHTS = 9  # from 0 to 1, at which the loss is known beforehand
_WINDOW = 128  # the most steps in one example
_TURN = 20  # frames, for about which one of two rivals is the louder
_TRAINING = Optimisation(5, 2560, batch_size=32, learning_rate=0.02)


def learn_reliability(
    recognizer: Recognizer, run: Run, dev: list[Example], noise: Noise, levels: Sequence[Level]
) -> MultiStream:
    """The recogniser's fusion, with learned weights. `levels` go from the noisiest."""
    (hmms, fusion), front_end = recognizer.hmm_parts(), recognizer.front_end
    if not (aligned := align(recognizer, Batches(dev, hmms, run), run)):
        raise AsrError("Fusion needs dev recordings whose words all occur in training.")
    silent = [unit for unit, is_silent in enumerate(hmms.is_silent) if is_silent]
    judge = Reliability(silent, front_end.frames_in(_STEP))
    fusion = fusion.replace(weights=judge, lag=front_end.frames_in(_MOST_LAG)).eval()

    def scored(snr: Level, fault: Fault | None = None) -> Labelled:
        noisy = [noise.applied_to(example.utterance, snr) for example, _ in aligned]
        pairs = zip(examples_in_turn(front_end, noisy, fault, run.seed), aligned, strict=True)
        return [
            (fusion.streams(copy.frames[None]), inherited(copy, own, front_end, hmms).units)
            for copy, own in pairs
            if isinstance(copy, Example)
        ]

    def conditions() -> Iterator[Labelled]:
        for snr in levels:
            yield (found := scored(snr))
            if snr in (levels[-1], levels[len(levels) // 2]):
                yield _with_rivals(found)
        for fault in (blur, dark, cover, freeze):
            yield scored(levels[-1], fault)

    losses, cues, costs = _Losses(aligned, hmms.hmm_of_unit), [], []
    with torch.no_grad():
        for scores, units in (each for condition in conditions() for each in condition):
            heard, seen, *_ = fusion.in_step(scores)
            cues += judge.cues(heard, seen)[0].split(_WINDOW)
            costs += losses(*(x[:: judge.step] for x in (heard[0], seen[0], units))).split(_WINDOW)
    data = Dataset(_filled(cues), _filled(costs))
    batches = Shuffled(data, _TRAINING.batch_size, _TRAINING.epoch_size(0))
    run.fit(NetworkTraining(judge.train(), _TRAINING, _loss), _TRAINING.epochs, batches)
    return fusion


def _with_rivals(found: Labelled) -> Labelled:
    """The sound's scores take turns with those of another recording.

    In the noise that it was trained in, a network knows when it is unsure. In any other it may be
    sure and wrong, and this shows the fusion what that is like.
    """
    mixed = []
    for (scores, units), (other, _) in zip(found, found[1:] + found[:1], strict=True):
        times = (torch.arange(len(units)) + torch.randint(len(units), ())) % other.heard.shape[1]
        leads = torch.randn(1, 1, len(units) // _TURN + 2) + 1.4 * (torch.rand(()) - 0.5)
        shares = (4 * interpolate(leads, len(units), mode="linear")).sigmoid().mT
        mixed.append(
            (scores._replace(heard=scores.heard.lerp(other.heard[:, times], shares)), units)
        )
    return mixed


class _Losses:
    """Minus the log posterior of the right word or phone. Which of its states does not matter."""

    def __init__(self, aligned: list[Alignment], hmm_of_unit: ndarray) -> None:
        self.hmm_of = torch.tensor(hmm_of_unit)
        counts = torch.cat([units for _, units in aligned]).bincount(minlength=len(self.hmm_of))
        self.log_priors = (counts + 1).log()

    def __call__(self, heard: Tensor, seen: Tensor, units: Tensor) -> Tensor:
        """Two (steps, units) scores and the right (steps,), to (steps, weights) losses."""
        fused = seen.lerp(heard, torch.linspace(0, 1, _WEIGHTS)[:, None, None])
        is_right = self.hmm_of == self.hmm_of[units, None]
        return -(((fused + self.log_priors).softmax(2) * is_right).sum(2) + 1e-4).log().T


def _filled(rows: list[Tensor]) -> Tensor:
    """Stack them, each repeated to the length of the longest."""
    steps = torch.arange(max(map(len, rows)))
    return torch.stack([own[steps % len(own)] for own in rows])


def _loss(judge: Reliability, batch: tuple[Tensor, Tensor], rows: slice) -> Tensor:
    """Interpolated at the chosen weights."""
    cues, losses = (part[rows] for part in batch)
    places = (_WEIGHTS - 1) * judge.weigh(cues) - torch.arange(_WEIGHTS, device=cues.device)
    return ((1 - places.abs()).clamp(min=0) * losses).sum(2).mean()
