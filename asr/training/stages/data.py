"""Stages that change the data that later stages learn from."""

from typing import Any

from asr.data.augmentation import Distortion
from asr.recognizer import Recognizer
from asr.training.run import Run


def augment(recognizer: Recognizer, run: Run, copies: int = 4, **ranges: Any) -> Recognizer:
    """Add distorted copies of the training and dev data. `ranges` are those of `Distortion`."""
    distortion = Distortion(run.seed, **ranges)
    for examples in (run.train, run.dev):
        originals = [example.utterance for example in examples]
        for copy in range(copies):
            distorted = [distortion.applied_to(utterance, copy) for utterance in originals]
            examples += run.examples(recognizer.front_end, distorted)
    return recognizer
