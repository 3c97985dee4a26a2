"""Dictation with a list of the user's words, beside faster-whisper. One thread.

python benchmarks/own_words.py MANIFEST MODEL... --language en [--lists 0 100 5000] [--every N]

A MODEL is a run, hf:NAME, or faster-whisper:SIZE:BEAM in int8, which takes a list as its hotwords.
Lists come from rare-words.json beside the manifest. One of over 100 words is filled up from the
other clips' lists, and serves 20 clips. Times run from the file to the words, without loading.
A MANIFEST that is a folder holds sounds with no speech, and the share that gets words is given.
"""

import argparse
import json
import random
import time
from collections.abc import Callable
from pathlib import Path

import torch
from faster_whisper_peer import converted, spelled

import asr
from asr.data.readers.manifest import read_manifest
from asr.data.utterance import Utterance
from asr.errors import complaints
from asr.media.audio import duration_of, read_audio
from asr.scoring.error_rates import Result, score

SHARED_BY = 20  # clips


def system(name: str, language: str, second_pass: str | None) -> Callable:
    """It gives a transcriber for a list."""
    if not name.startswith("faster-whisper:"):
        model = asr.load(name, language=language, second_pass=second_pass)
        return lambda words: (
            lambda path, own=model.with_words(words) if words else model: own.transcribe(path).text  # noqa: B008
        )
    _, size, beam = name.split(":")
    peer = converted(size)

    def transcribe(path: Path, words: list[str]) -> str:
        options = {"beam_size": int(beam), "hotwords": " ".join(words) or None}
        segments, _ = peer.transcribe(read_audio(path, 16_000), language[:2], **options)
        return " ".join(segment.text for segment in segments)

    return lambda words: lambda path: transcribe(path, words)


def groups(
    clips: list[Utterance], rare: dict, size: int
) -> list[tuple[list[str], list[Utterance]]]:
    if size <= 100:
        return [(rare[clip.listed_as]["list"] if size else [], [clip]) for clip in clips]
    others, found = sorted({word for own in rare.values() for word in own["list"]}), []
    for first in range(0, len(clips), SHARED_BY):
        own = clips[first : first + SHARED_BY]
        spoken = {word for clip in own for word in rare[clip.listed_as]["spoken"]}
        filler = random.Random(first).sample(others, size - len(spoken))
        found.append((sorted({*spoken, *filler}), own))
    return found


def summary(results: list[Result], rare: dict) -> str:
    total = score(results)
    text = f"{total.wer:.2f}% of {total.words} words"
    if rare:
        pairs = [(a in rare[r.path]["spoken"], a != b) for r in results for a, b in r.pairs]
        missed = [is_wrong for is_rare, is_wrong in pairs if is_rare]
        others = sum(is_wrong for is_rare, is_wrong in pairs if not is_rare)
        text += f", {sum(missed)} of {len(missed)} rare words missed, {others} other errors"
    return text


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("manifest", type=Path)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--language", required=True)
    parser.add_argument("--second-pass")
    parser.add_argument("--lists", type=int, nargs="+", default=[0], help="their sizes")
    parser.add_argument("--every", type=int, default=1, help="use only every Nth clip")
    parser.add_argument("--first", type=int, default=0, help="from this one on")
    options = parser.parse_args()
    torch.set_num_threads(1)
    place, language = options.manifest, options.language
    clips = (
        [*map(Utterance, sorted(place.glob("*.opus")))] if place.is_dir() else read_manifest(place)
    )
    clips, lists = clips[options.first :: options.every], place.with_name("rare-words.json")
    rare = json.loads(lists.read_text()) if lists.exists() else {}
    seconds = sum(duration_of(clip.path) for clip in clips)
    for name in options.models:
        with_words = system(name, language, options.second_pass)
        with_words([])(clips[0].path)
        for size in options.lists:
            start, results = time.process_time(), []
            for words, own in groups(clips, rare, size):
                transcribe = with_words(words)
                with complaints():
                    texts = [(clip.text, transcribe(clip.path)) for clip in own]
                for clip, pair in zip(own, texts, strict=True):
                    results.append(Result(clip.listed_as, *(spelled(t, language) for t in pair)))
            cost = (time.process_time() - start) / seconds
            with_text = f"words in {sum(bool(r.hypothesis) for r in results)} of {len(clips)} clips"
            found = with_text if place.is_dir() else summary(results, rare)
            print(f"{name}, list of {size}: {found}, {cost:.3f} CPU s/s", flush=True)


if __name__ == "__main__":
    main()
