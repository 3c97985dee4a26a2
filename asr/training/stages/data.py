"""Stages that change the data that later stages learn from."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatch

from asr.data.augmentation import Distortion, Noise
from asr.data.corpora.synthetic import VARIANTS, synthesise_corpus
from asr.data.impostors import Household
from asr.data.utterance import Utterance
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
    talkers: str = "*",
) -> Recognizer:
    """Add distorted copies of the training and dev data. `Noise` lists the kinds of noise.

    Args:
        talkers: a pattern for the speakers who are heard in the background, if there are any such.
    """
    distortion, spoken = replace(distortion, seed=run.seed), [e.utterance for e in run.train]
    source = Noise(noise, _spoken_by(talkers, spoken), run.seed)
    for examples in (run.train, run.dev):
        distorted = [
            distortion.applied_to(u, n, source) for u, _ in examples for n in range(copies)
        ]
        examples += run.examples(recognizer.front_end, distorted)
    return recognizer


def add_household_sounds(
    recognizer: Recognizer, run: Run, count: int = 700, like: str = "*"
) -> Recognizer:
    """Add synthetic barks, cries and knocks, for later stages to learn as silence.

    They pass for copies of recordings, so those stages must take copies' units from the originals.

    Args:
        like: a pattern for the speakers whose recordings give their lengths, if there are any such.
    """
    spoken = _spoken_by(like, [e.utterance for e in run.train if not e.utterance.is_copy])
    sounds = [
        replace(u, effects=(Household(run.seed % 2**32 * count + index),), is_copy=True)
        for index, u in enumerate(spoken[:: len(spoken) // max(count, 1) or 1][:count])
    ]
    run.train += run.examples(recognizer.front_end, sounds)
    return recognizer


def _spoken_by(pattern: str, utterances: list[Utterance]) -> list[Utterance]:
    return [u for u in utterances if fnmatch(u.speaker, pattern)] or utterances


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
