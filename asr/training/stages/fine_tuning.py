"""The stage that trains an encoder's upper layers together with the hybrid's network."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.features.cache import Example
from asr.features.pretrained.encoder import Encoder
from asr.features.transforms import neighbours
from asr.models.neural.hybrid import Hybrid
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Batch, Batches, align
from asr.training.moments import sample
from asr.training.neural.gradient import NetworkTraining, Optimisation
from asr.training.neural.mmi import MmiLoss, ShuffledBatches, unit_bigram
from asr.training.run import Run

_DEV_FRAMES = 5000
_PADDING = -100  # the target that cross-entropy ignores


def fine_tune(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    layers: int = 2,
    criterion: Literal["cross_entropy", "mmi"] = "cross_entropy",
    scale: float = 0.3,
    anchor: float = 0.1,
) -> Recognizer:
    """Train the last `layers` that the front end keeps. `mmi_loss` explains the last two arguments.

    The run's frames are then made again, without the copies.
    """
    front_end, (hmms, hybrid) = recognizer.front_end, recognizer.hmm_parts()
    encoder = getattr(front_end, "source", front_end)
    if not (isinstance(encoder, Encoder) and isinstance(hybrid, Hybrid)):
        raise AsrError("Fine-tuning needs features=whisper or wav2vec2, and a hybrid's network.")
    if not 1 <= layers <= len(encoder.layers):
        raise AsrError(f"1 to {len(encoder.layers)} layers can be fine-tuned, not {layers}.")

    def batches(examples: list[Example], frames: float) -> _SoundBatches:
        whole = [e for e in examples if len(e.frames) <= 2 * (encoder.block_frames or 0)]
        return _SoundBatches(sample(whole, frames), recognizer, run, optimisation.batch_size)

    epoch = optimisation.epoch_size(run.recorded_frames)
    train, dev = batches(run.train, optimisation.epochs * epoch), batches(run.dev, _DEV_FRAMES)
    if not train:
        raise AsrError("Fine-tuning needs recordings that the encoder takes whole: up to 20 s.")
    mmi = MmiLoss(hmms, unit_bigram([*train.units.values()], hmms.num_units), scale, anchor)
    loss = _Loss(mmi if criterion == "mmi" else None, optimisation.label_smoothing)
    encoder.layers[-layers:].requires_grad_()
    module = NetworkTraining(nn.ModuleList([front_end, hybrid]), optimisation, loss)
    run.fit(module, optimisation.epochs, ShuffledBatches(train, epoch), dev or None)
    encoder.requires_grad_(False)
    for examples in (run.train, run.dev):
        examples[:] = run.examples(front_end, [u for u, _ in examples if not u.is_copy])
    return recognizer


class _SoundBatch(NamedTuple):
    waveforms: Tensor  # (batch, samples)
    samples: Tensor  # (batch,)
    units: Tensor  # (batch, frames)
    graphs: Batch


class _SoundBatches(Batches):
    """With the waveforms, and their alignments under the recogniser as it was."""

    def __init__(
        self, examples: Sequence[Example], recognizer: Recognizer, run: Run, frames: int
    ) -> None:
        super().__init__(examples, recognizer.hmm_parts()[0], run, frames)
        self.front_end = recognizer.front_end
        self.units = dict(align(recognizer, Batches(examples, recognizer.hmm_parts()[0], run), run))

    def part(self, index: int, rows: slice) -> Any:
        batch, group = super().part(index, rows), self.groups[index][rows]
        sounds = [self.front_end.read(example.utterance).samples for example in group]
        units = pad_sequence([self.units[example] for example in group], True, _PADDING)
        return _SoundBatch(
            pad_sequence(sounds, True), torch.tensor([*map(len, sounds)]), units, batch
        )


class _Loss(nn.Module):
    def __init__(self, mmi: MmiLoss | None, smoothing: float) -> None:
        super().__init__()
        self.mmi, self.smoothing = mmi, smoothing

    def forward(self, parts: tuple[FrontEnd, Hybrid], batch: _SoundBatch, rows: slice) -> Tensor:
        front_end, hybrid = parts
        frames, lengths = front_end(batch.waveforms[rows], batch.samples[rows])
        scores = hybrid(neighbours(frames, lengths, 0)).float()  # padded as decoding is
        if self.mmi:
            return self.mmi.of_scores(scores, batch.graphs, rows)
        logits = (scores + hybrid.prior_scale * hybrid.log_priors).flatten(0, 1)
        targets = batch.units[rows, : scores.shape[1]].flatten()
        return nn.functional.cross_entropy(logits, targets, label_smoothing=self.smoothing)
