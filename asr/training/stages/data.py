"""Stages that change the data that later stages learn from."""

from dataclasses import replace

from asr.data.augmentation import Distortion
from asr.recognizer import Recognizer
from asr.training.run import Run


def augment(
    recognizer: Recognizer, run: Run, distortion: Distortion, copies: int = 4
) -> Recognizer:
    """Add distorted copies of the training and dev data."""
    distortion = replace(distortion, seed=run.seed)
    for examples in (run.train, run.dev):
        originals = [example.utterance for example in examples]
        for copy in range(copies):
            distorted = [distortion.applied_to(utterance, copy) for utterance in originals]
            examples += run.examples(recognizer.front_end, distorted)
    return recognizer
