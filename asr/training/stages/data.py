"""Stages that change the data that later stages learn from."""

from collections.abc import Sequence
from dataclasses import replace

from asr.data.augmentation import Distortion
from asr.data.noise import Level, Noise
from asr.errors import AsrError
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


def add_noise(
    recognizer: Recognizer, run: Run, snrs: Sequence[Level] = ("clean",), noise: str = "white"
) -> Recognizer:
    """Use each training and dev recording once at each of `snrs`.

    One level is matched training, and several are multi-condition training.

    Args:
        noise: white, babble, a sound file, or a folder of them.
    """
    if not snrs:
        raise AsrError("Training needs at least one SNR, such as [clean] or [9].")
    source = Noise(noise, [example.utterance for example in run.train], run.seed)
    for examples in (run.train, run.dev):
        originals = [example.utterance for example in examples]
        examples.clear()
        for index, snr in enumerate(snrs):
            # What counts sentences or reads lips wants each recording only once.
            noisy = [
                replace(source.applied_to(u, snr), is_copy=u.is_copy or index > 0)
                for u in originals
            ]
            examples += run.examples(recognizer.front_end, noisy)
    return recognizer
