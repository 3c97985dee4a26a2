"""Alignments for changed copies of recordings, taken from those of the originals."""

from collections.abc import Sequence

import torch

from asr.data.augmentation import Noise
from asr.data.impostors import Household
from asr.features.base import FrontEnd
from asr.features.cache import Example
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.media.effects import Retiming
from asr.media.noise import Level
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Alignment, Alignments, Batches, align
from asr.training.run import Run


def inherited(copy: Example, original: Alignment, front_end: FrontEnd, hmms: HmmSet) -> Alignment:
    """Each frame gets the unit that was said at its time, or silence outside the original."""
    times = front_end.centres(copy.start, len(copy.frames)) - copy.utterance.start
    for effect in reversed(copy.utterance.effects):
        times = effect.original(times) if isinstance(effect, Retiming | Household) else times
    first = front_end.centres(original.example.start, 1) - copy.utterance.start
    frames = torch.from_numpy((times - first) * front_end.frame_rate).round().long()
    padded = torch.nn.functional.pad(original.units, (1, 1), value=hmms.units_of(SILENCE)[0])
    return Alignment(copy, padded[(frames + 1).clamp(0, len(padded) - 1)])


def align_originals(
    recognizer: Recognizer, examples: Sequence[Example], run: Run
) -> list[Alignment]:
    """Copies inherit their units, since a model of clean speech takes their noise for words."""
    hmms, _ = recognizer.hmm_parts()
    found = align(
        recognizer, Batches([e for e in examples if not e.utterance.is_copy], hmms, run), run
    )
    originals = {(own.example.utterance.path, own.example.utterance.start): own for own in found}
    copies = (
        (e, originals.get((e.utterance.path, e.utterance.start)))
        for e in examples
        if e.utterance.is_copy
    )
    return found + [inherited(e, own, recognizer.front_end, hmms) for e, own in copies if own]


def in_noise(
    clean: Alignments,
    front_end: FrontEnd,
    hmms: HmmSet,
    run: Run,
    snrs: Sequence[Level],
    noise: str,
) -> Alignments:
    """Each recording at each level, with the units that were heard without the noise."""
    source = Noise(noise, [example.utterance for example, _ in clean.train], run.seed)

    def noisy(alignments: list[Alignment]) -> list[Alignment]:
        utterances = source.copies([example.utterance for example, _ in alignments], snrs)
        copies = run.features(front_end, utterances)
        pairs = zip(copies, (own for own in alignments for _ in snrs), strict=True)
        return [inherited(c, own, front_end, hmms) for c, own in pairs if isinstance(c, Example)]

    return Alignments(*map(noisy, clean))
