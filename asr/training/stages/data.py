"""Stages that change the data that later stages learn from."""

from collections.abc import Sequence
from dataclasses import replace

from asr.data.augmentation import Distortion, Noise
from asr.data.corpora.synthetic import VARIANTS, synthesise_corpus
from asr.errors import AsrError
from asr.media.noise import Level
from asr.recognition.recognizer import Recognizer
from asr.text.pronunciation.espeak import voice_of
from asr.training.run import Run


def augment(
    recognizer: Recognizer,
    run: Run,
    distortion: Distortion,
    copies: int = 4,
    noise: str = "coloured",
) -> Recognizer:
    """Add distorted copies of the training and dev data. `Noise` lists the kinds of noise."""
    distortion = replace(distortion, seed=run.seed)
    source = Noise(noise, [example.utterance for example in run.train], run.seed)
    for examples in (run.train, run.dev):
        distorted = [
            distortion.applied_to(u, n, source) for u, _ in examples for n in range(copies)
        ]
        examples += run.examples(recognizer.front_end, distorted)
    return recognizer


def add_noise(
    recognizer: Recognizer, run: Run, snrs: Sequence[Level] = ("clean",), noise: str = "white"
) -> Recognizer:
    """Use each training and dev recording once at each of `snrs`.

    One level is matched training, and several are multi-condition training.
    """
    source = Noise(noise, [example.utterance for example in run.train], run.seed)
    for examples in (run.train, run.dev):
        noisy = source.copies([example.utterance for example in examples], snrs)
        examples[:] = run.examples(recognizer.front_end, noisy)
    return recognizer


def add_synthetic_voices(
    recognizer: Recognizer, run: Run, language: str | None, recordings: int = 300
) -> Recognizer:
    """Add so many of the training transcripts as 30 espeak-ng voices say them."""
    if not language:
        raise AsrError("Synthetic voices need a language=..., as espeak-ng names it.")
    texts = sorted({example.utterance.text for example in run.train})
    texts = [texts[index * len(texts) // recordings] for index in range(recordings)]
    voices, rate = {"train": len(VARIANTS["train"])}, recognizer.front_end.sample_rate
    corpus = synthesise_corpus("voices", {"train": texts}, voices, voice_of(language), rate, True)
    run.train += run.examples(
        recognizer.front_end, [replace(u, is_copy=True) for u in corpus.train]
    )
    return recognizer
