"""The stage that prepares a recogniser to adapt to speakers."""

import copy
from collections import defaultdict
from typing import cast

import torch
from torch import Tensor

from asr.decoding.adaptation import Adaptation, as_transformed, projected
from asr.hmm.hmm_set import HmmSet
from asr.models.gaussian import fmllr
from asr.models.gaussian.transformed import Transformed
from asr.recognition.recognizer import Recognizer
from asr.training import ranks
from asr.training.batches import Alignment, Batch, Batches, align
from asr.training.gaussian.em import ExpectationMaximisation
from asr.training.run import Run


def train_adaptively(
    recognizer: Recognizer, run: Run, adaptation: Adaptation, rounds: int = 3, iterations: int = 2
) -> Recognizer:
    """Speaker-adaptive training: learn a second model from frames adapted to each speaker.

    Args:
        rounds: of estimating the speakers' transforms. With none, the recogniser only keeps
            the settings of `adaptation`, which suits any model.
        iterations: of EM after each.
    """
    if rounds <= 0:
        return recognizer.replace(adaptation=adaptation)
    hmms, acoustic = recognizer.generative_parts()
    canonical = copy.deepcopy(as_transformed(acoustic))
    batches = _AdaptedBatches(hmms, canonical, run)
    if len(batches.matrices) < 2:
        run.journal.note("No speaker-adaptive training: it needs two or more named speakers.")
        return recognizer.replace(adaptation=adaptation)
    for _ in range(rounds):
        alignments = align(recognizer.replace(acoustic=canonical.inner), batches, run)
        batches.estimate(alignments, hmms, adaptation)
        run.fit(ExpectationMaximisation(hmms, canonical.inner, run.journal), iterations, batches)
    return recognizer.replace(adaptation=adaptation.replace(canonical=canonical))


class _AdaptedBatches(Batches):
    """Frames for the inner model, each through its speaker's matrix. Unnamed speakers share one."""

    def __init__(self, hmms: HmmSet, model: Transformed, run: Run) -> None:
        super().__init__(run.train, hmms, run)
        self.model = model
        speakers = sorted({e.utterance.speaker for group in self.groups for e in group})
        self.matrices = dict.fromkeys(speakers, fmllr.identity(len(model.matrix)))

    def part(self, index: int, rows: slice) -> Batch:
        batch, group = super().part(index, rows), self.groups[index][rows]
        matrices = torch.stack([self.matrices[e.utterance.speaker] for e in group]).mT
        frames = matrices[:, :1].baddbmm(self.model.transformed(batch.frames), matrices[:, 1:])
        return batch._replace(frames=frames)

    def estimate(self, alignments: list[Alignment], hmms: HmmSet, adaptation: Adaptation) -> None:
        speech = defaultdict(list)
        for (utterance, frames), units in alignments:
            speech[utterance.speaker].append(
                fmllr.AlignedFrames(frames, units, torch.ones(len(units)))
            )
        inner, speakers = cast(fmllr.DiagonalMixtures, self.model.inner), list(self.matrices)
        prior = fmllr.expected(inner)

        def matrix_of(speaker: str) -> Tensor:
            seen = projected(self.model, speech[speaker])
            return adaptation.transform(inner, seen, hmms, self.matrices[speaker], prior)

        self.matrices = dict(zip(speakers, ranks.mapped(matrix_of, speakers), strict=True))
