"""The stage that trains a network by CTC, on letters and with no alignment."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from asr.errors import AsrError
from asr.hmm import forward_score
from asr.hmm.ctc import CtcTopology
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel
from asr.models.neural.ctc import CtcScores
from asr.models.neural.tdnn import HybridTdnn, Tdnn
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Batch, Batches
from asr.training.moments import mean_and_variance, sample
from asr.training.neural.gradient import NetworkTraining, Optimisation
from asr.training.neural.hybrids import DEV_FRAMES
from asr.training.neural.mmi import ShuffledBatches
from asr.training.run import Run

_BLANK, _DELIMITER = 0, 1


def train_ctc(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    width: int = 256,
    dilations: Sequence[int] = (1, 2, 3),
    dropout: float = 0.1,
) -> Recognizer:
    run.drop_events()
    words = sorted({word for example in run.train for word in example.utterance.words})
    letters = sorted({*"".join(words).lower()} - {*"-_"})
    hmms = CtcTopology({}, ["", "", *letters], _BLANK, _DELIMITER).with_words(words)
    (mean, variance), tokens = mean_and_variance(run.train), 2 + len(letters)
    network = Tdnn(mean, variance.sqrt(), tokens, width, dilations, 1, dropout, padded=True)
    acoustic = CtcScores(HybridTdnn(network, torch.zeros(tokens), 0.0), torch.arange(2, tokens))
    if not (train := Batches(run.train, hmms, run, optimisation.batch_size)):
        raise AsrError("Every training recording has more letters than frames.")
    run.fit(
        NetworkTraining(acoustic, optimisation, CtcLoss(hmms)),
        optimisation.epochs,
        ShuffledBatches(train, optimisation.epoch_size(run.recorded_frames)),
        Batches(sample(run.dev, DEV_FRAMES), hmms, run, optimisation.batch_size) or None,
    )
    return recognizer.replace(hmms=hmms, acoustic=acoustic)


class CtcLoss(nn.Module):
    """Minus the log sum over a transcript's graph, per frame."""

    def __init__(self, hmms: HmmSet) -> None:
        super().__init__()
        self.hmms = hmms

    def forward(self, acoustic: AcousticModel, batch: Batch, rows: slice) -> Tensor:
        frames, lengths, graph, units = batch.at(rows)
        scores = acoustic(frames, units).float()
        return -forward_score(scores, lengths, self.hmms.weighted(graph)).sum() / lengths.sum()
