"""A corpus with all the phones of a language, for which the user gives neither text nor sound."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from asr.data.corpora.named import folder_of
from asr.data.corpora.synthetic import VARIANTS, synthesise_corpus
from asr.data.readers.layouts import from_manifests
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError
from asr.tasks.other_speech import OtherSpeech, other_speech
from asr.text.pronunciation.espeak import voice_of

Voices = Sequence[str] | str | None  # Piper's; None for the usual ones

HELD_OUT = 40  # sentences, in each of dev and test

_SAMPLE_RATE = 16_000
_HESITATION = 0.1  # the chance of a pause after a word
_PIPER = "en_US-john-medium", "en_US-ljspeech-medium"  # of public-domain recordings
_OTHER = "other-"  # begins the names of the speakers of other words


def corpus(
    language: str | None,
    other_words: int = 6000,
    other_text: str = "openai/whisper-base",
    piper: Voices = None,
    root: str | Path | None = None,
    name: str | None = None,
    tiers: list[str] | str | None = None,
) -> Corpus:
    """Exactly as in conf/experiment/general.yaml, which explains the arguments."""
    if not language:
        raise AsrError("A general model needs language=CODE.")
    if other_words < 1:
        raise AsrError(f"data.other_words must be at least 1, not {other_words}.")
    real, draw = real_recordings(root, name, tiers), random.Random(1)
    others = other_speech(other_text, language, other_words)
    held_out = {split: draw.choices(others.sentences, k=HELD_OUT) for split in ("dev", "test")}
    made = spoken("general", held_out, language)
    return mixed(replace(made, train=other_recordings(others, language, piper)), real)


def real_recordings(
    root: str | Path | None, name: str | None, tiers: list[str] | str | None = None
) -> Corpus:
    if not (root or name):
        return Corpus("", [], [], [])
    return from_manifests(folder_of(name or "", root), tiers)


def mixed(made: Corpus, real: Corpus) -> Corpus:
    parts = made.train + real.train, real.dev or made.dev, real.test or made.test
    return Corpus(made.name, *parts, synthetic=not real.test, notes=made.notes)


def other_recordings(others: OtherSpeech, language: str, piper: Voices) -> list[Utterance]:
    """espeak-ng and each Piper voice say an equal share of the sentences, and every short word."""
    voices, alone = [None, *piper_voices(piper)], [[word] for word in others.short_words]
    return [
        replace(utterance, speaker=_OTHER + utterance.speaker)
        for index, voice in enumerate(voices)
        for share in filter(None, (others.sentences[index :: len(voices)], alone))
        for utterance in spoken("other", {"train": share}, language, voice).train
    ]


def piper_voices(piper: Voices) -> Sequence[str]:
    return _PIPER if piper is None else [piper] if isinstance(piper, str) else piper


def spoken(
    name: str, sentences: Mapping[str, list[list[str]]], language: str, piper: str | None = None
) -> Corpus:
    """Each split's sentences, dealt out among its voices."""
    draw, voices = random.Random(0), {split: len(VARIANTS[split]) for split in sentences}
    texts = {split: [_intoned(words, draw) for words in own] for split, own in sentences.items()}
    return synthesise_corpus(
        name, texts, voices, voice_of(language), _SAMPLE_RATE, True, piper, True
    )


def _intoned(words: Sequence[str], draw: random.Random) -> str:
    """Punctuation changes a voice's pauses and tune, and is dropped from the transcript."""
    paused = (word + "," * (draw.random() < _HESITATION) for word in words[:-1])
    return " ".join([*paused, words[-1] + draw.choice("...,?!")])
