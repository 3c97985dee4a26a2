"""The stage that learns what a generative model should see of the frames."""

from collections.abc import Iterator, Sequence
from typing import Literal

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.models.gaussian.transformed import Transformed, affine, spliced
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Alignment, Batches, align
from asr.training.gaussian.emissions import Continuous, Family, Seed, fit_to_labels
from asr.training.gaussian.projections import lda, mllt, unit_covariances
from asr.training.moments import sample
from asr.training.run import Run

_MOST_FRAMES = 500_000  # held in memory once projected
_CHUNK = 50  # utterances spliced at a time


def lda_mllt(
    recognizer: Recognizer,
    run: Run,
    context: int = 3,
    dims: int = 40,
    columns: Literal["static", "all"] | Sequence[int] = "static",
    rounds: int = 2,
    mllt_iterations: int = 10,
    silence_weight: float = 0.1,
    family: Family | None = None,
) -> Recognizer:
    """Start a new model on spliced frames, projected by LDA and rotated by MLLT.

    Args:
        context: frames spliced on each side.
        dims: the most that are kept.
        columns: of each frame: those before the deltas, all, or [first, after the last].
        rounds: each aligns with the model of the one before, and estimates everything again.
        silence_weight: how much a frame of silence counts in the transform.
        family: of the new model; by default one diagonal Gaussian for each unit.
    """
    if min(context, mllt_iterations) < 0 or min(dims, rounds, silence_weight) <= 0:
        raise AsrError(
            f"LDA needs dims, rounds and silence_weight above 0, not {dims}, {rounds} and "
            f"{silence_weight}, and context and mllt_iterations of at least 0, not {context} "
            f"and {mllt_iterations}."
        )
    hmms, _ = recognizer.hmm_parts()
    span = _span(columns, recognizer, run.train[0].frames.shape[1])
    weights = torch.where(torch.tensor(hmms.is_silent), silence_weight, 1.0)
    batches = Batches(sample(run.train, _MOST_FRAMES), hmms, run)
    for _ in range(rounds):
        alignments = align(recognizer, batches, run)
        matrix = lda(_labelled(alignments, context, span), weights, dims).float()
        frames = torch.cat([affine(matrix, x) for x, _ in _labelled(alignments, context, span)])
        units = torch.cat([units for _, units in alignments])
        seen, counts, covariances = unit_covariances(frames, units)
        rotation = mllt(covariances, counts * weights[seen], mllt_iterations).float()

        order = torch.randperm(len(units))
        frames, units = frames[order] @ rotation.T, units[order]
        inner = (family or Continuous(size=1)).start(Seed(frames, units, hmms))
        fit_to_labels(inner, frames, units)
        acoustic = Transformed(inner, rotation @ matrix, context, span)
        recognizer = recognizer.replace(acoustic=acoustic)
    return recognizer


def _span(columns: str | Sequence[int], recognizer: Recognizer, width: int) -> list[int]:
    if columns == "all":
        return [0, width]
    if columns == "static":
        deltas = getattr(recognizer.front_end, "deltas", None)
        return [0, width // deltas.blocks if deltas else width]
    match columns:
        case [int(first), int(end)] if 0 <= first < end <= width:
            return [first, end]
    raise AsrError(
        f"The columns for LDA must be static, all or [first, after the last] within the "
        f"{width} of a frame, not {columns!r}."
    )


def _labelled(
    alignments: list[Alignment], context: int, span: list[int]
) -> Iterator[tuple[Tensor, Tensor]]:
    for start in range(0, len(alignments), _CHUNK):
        chunk = alignments[start : start + _CHUNK]
        windows = [spliced(example.frames[None], context, span)[0] for example, _ in chunk]
        yield torch.cat(windows), torch.cat([units for _, units in chunk])
