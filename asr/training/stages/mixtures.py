"""The stage that grows large mixtures quickly, on alignments that it holds fixed."""

import torch

from asr.errors import AsrError
from asr.models.gaussian.transformed import Transformed
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Batches, align
from asr.training.gaussian.emissions import fit_to_labels
from asr.training.moments import sample
from asr.training.run import Run
from asr.training.stages.generative import note_reductions

_MOST_FRAMES = 2_000_000  # held in memory


def grow_mixtures(
    recognizer: Recognizer, run: Run, components: int = 16, iterations: int = 3, realign_at: int = 4
) -> Recognizer:
    """Double the mixtures until they have `components`, with so many EM iterations at each size.

    A frame is scored by its own unit alone, and not by all those of its sentence.

    Args:
        realign_at: the one size at which the frames are aligned again.
    """
    if min(components, iterations) < 1:
        raise AsrError(
            f"iterations and components must be at least 1, not {iterations} and {components}."
        )
    hmms, outer = recognizer.generative_parts()
    model = outer.inner if isinstance(outer, Transformed) else outer
    batches, size = Batches(sample(run.train, _MOST_FRAMES), hmms, run), model.components
    first_size = size
    while True:
        if size in (first_size, realign_at):
            alignments = align(recognizer, batches, run)
            parts = [example.frames for example, _ in alignments]
            if isinstance(outer, Transformed):  # it needs each frame's neighbours
                parts = [outer.transformed(part[None])[0] for part in parts]
            frames, units = torch.cat(parts), torch.cat([units for _, units in alignments])
            fit_to_labels(model, frames, units)
        if size >= components:
            note_reductions(model, components, run)
            return recognizer
        size = min(2 * size, components)
        model = model.split(size)
        fit_to_labels(model, frames, units, iterations)
        acoustic = outer.replace(inner=model) if isinstance(outer, Transformed) else model
        recognizer = recognizer.replace(acoustic=acoustic)
