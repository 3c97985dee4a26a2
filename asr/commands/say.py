from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
import soundfile
import soxr

from asr.errors import AsrError
from asr.media.synthesis import SAMPLE_RATE, Voice, synthesiser
from asr.support.files import atomic
from asr.text.pronunciation.espeak import voice_of
from asr.text.pronunciation.g2p import check_sayable
from asr.text.tokens import bare_words, plain

_RATE, _PAUSE, _HISS = 16_000, 0.25, 1e-3  # Hz; seconds at each end; as a quiet room has


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("text", metavar="TEXT")
    add("output", metavar="FILE", type=Path, help="a new .wav or .flac file")
    add("--language", default="pt-br", help="pt-br (default), en-us or another espeak-ng code")
    add("--voice", default="", help="one of espeak-ng's variants, such as m1 to m7 and f1 to f5")


def run(options: Namespace) -> int:
    if options.output.suffix.lower() not in (".wav", ".flac") or options.output.exists():
        raise AsrError(f"{options.output} must be a new .wav or .flac file.")
    check_sayable(bare_words(options.text), options.language)
    with synthesiser() as say:
        speech = say(plain(options.text), Voice(voice_of(options.language), options.voice))
    if not speech.any():
        raise AsrError(f"There is nothing to say in {options.text!r}.")
    samples = np.pad(soxr.resample(speech, SAMPLE_RATE, _RATE), round(_PAUSE * _RATE))
    samples += np.random.default_rng(0).normal(0, _HISS, len(samples))
    with atomic(options.output) as scratch, scratch.open("wb") as file:
        soundfile.write(file, samples, _RATE, format=options.output.suffix[1:])
    return 0
