"""Errors and CPU time beside faster-whisper, on the same clips and one thread.

python benchmarks/faster_whisper_peer.py RUN MANIFEST --language pt [--size base small] [--every 4]

It needs the bench extra. Whisper runs in int8, greedy or with a --beam, and both systems' words
pass through the same normalisation. For commands, Whisper gets them as its prompt, and its answer
counts as the command that is spelled most like it. Times run from file to words, without loading.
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


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("run")
    parser.add_argument("manifest", type=Path)
    parser.add_argument("--language", required=True)
    parser.add_argument("--size", nargs="*", default=["base"])
    parser.add_argument("--beam", type=int, nargs="+", default=[1], help="its own default is 5")
    parser.add_argument("--every", type=int, default=1, help="use only every Nth clip")
    options = parser.parse_args()
    torch.set_num_threads(1)
    ours, clips = asr.load(options.run), read_manifest(options.manifest)[:: options.every]
    commands, seconds = (
        getattr(ours.decoder, "phrases", []),
        sum(duration_of(u.path) for u in clips),
    )
    systems = {"asr": lambda path: ours.transcribe(path).best_guess.text}
    for size, beam in itertools.product(options.size, options.beam):
        systems[f"faster-whisper {size} {beam}"] = whisper(size, options.language, commands, beam)
    print(f"{len(clips)} clips, {seconds:.0f} s")
    for name, transcribe in systems.items():
        transcribe(clips[0].path)
        start = time.process_time()
        texts = [transcribe(clip.path) for clip in clips]
        cost = (time.process_time() - start) / seconds
        pairs = (
            [spelled(t, options.language) for t in (u.text, text)]
            for u, text in zip(clips, texts, strict=True)
        )
        found = score([Result("", *pair) for pair in pairs])
        print(f"{name:<24}{found.wer:6.2f}% of {found.words} words{cost:7.3f} CPU s/s", flush=True)


if __name__ == "__main__":
    main()
