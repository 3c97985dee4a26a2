"""Errors and CPU time beside faster-whisper, on the same clips and one thread.

python benchmarks/faster_whisper_peer.py RUN MANIFEST --language pt [--size base small] [--every 4]

It needs the bench extra. Whisper runs in int8, greedy or with a --beam, and both systems' words
pass through the same normalisation. For commands, Whisper gets them as its prompt, and its answer
counts as the command that is spelled most like it. Times run from file to words, without loading.
With --commands, the model is put under the list of the manifest's sentences.
"""

import argparse
import itertools
import time
from collections.abc import Callable
from pathlib import Path

import torch
from ctranslate2.converters import TransformersConverter
from faster_whisper import WhisperModel
from rapidfuzz import fuzz, process

import asr
from asr.data.readers.manifest import read_manifest
from asr.data.utterance import Utterance
from asr.media.audio import duration_of, read_audio
from asr.scoring.error_rates import Result, score
from asr.support.files import cache_dir
from asr.text.normalisation import normalise


def converted(size: str) -> WhisperModel:
    if not (folder := cache_dir() / "peers" / f"whisper-{size}").exists():
        converter = TransformersConverter(f"openai/whisper-{size}", copy_files=["tokenizer.json"])
        converter.convert(str(folder), quantization="int8")
    return WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=1)


def whisper(size: str, language: str, commands: list[str], beam: int) -> Callable[[Path], str]:
    model = converted(size)
    options = {"beam_size": beam, "temperature": 0, "without_timestamps": True}
    if commands:
        options |= {"initial_prompt": ", ".join(commands), "max_new_tokens": 12}

    def transcribe(path: Path) -> str:
        segments, _ = model.transcribe(read_audio(path, 16_000), language, **options)
        text = spelled(" ".join(segment.text for segment in segments), language)
        return process.extractOne(text, commands, scorer=fuzz.ratio)[0] if commands else text

    return transcribe


def spelled(text: str, language: str) -> str:
    return normalise(
        normalise(text, {"pt": "pt-br"}.get(language, language)).replace("-", " "), "letters"
    )


def timed(transcribe: Callable, clips: list[Utterance]) -> tuple[list, float]:
    transcribe(clips[0].path)
    start = time.process_time()
    return [transcribe(clip.path) for clip in clips], time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("run")
    parser.add_argument("manifest", type=Path)
    parser.add_argument("--language", required=True)
    parser.add_argument("--size", nargs="*", default=["base"])
    parser.add_argument("--beam", type=int, nargs="+", default=[1], help="its own default is 5")
    parser.add_argument("--every", type=int, default=1, help="use only every Nth clip")
    parser.add_argument("--commands", action="store_true")
    options = parser.parse_args()
    torch.set_num_threads(1)
    ours, clips = asr.load(options.run), read_manifest(options.manifest)
    commands = getattr(ours.decoder, "phrases", [])
    if options.commands:
        ours = ours.with_grammar(commands := sorted({clip.text for clip in clips}))
    clips = clips[:: options.every]
    print(f"{len(clips)} clips, {(seconds := sum(duration_of(u.path) for u in clips)):.0f} s")

    def report(name: str, texts: list[str], cost: float) -> None:
        pairs = (
            [spelled(t, options.language) for t in (u.text, text)]
            for u, text in zip(clips, texts, strict=True)
        )
        found = score([Result("", *pair) for pair in pairs])
        errors = f"{found.wer:6.2f}% of {found.words} words"
        print(f"{name:<24}{errors}{cost / seconds:7.3f} CPU s/s", flush=True)

    found, cost = timed(ours.transcribe, clips)
    report("asr", [own.text for own in found], cost)
    report("asr, never rejecting", [own.best_guess.text for own in found], cost)
    for size, beam in itertools.product(options.size, options.beam):
        peer = whisper(size, options.language, commands, beam)
        report(f"faster-whisper {size} {beam}", *timed(peer, clips))


if __name__ == "__main__":
    main()
