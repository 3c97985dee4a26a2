"""Dictation with a list of the user's words, beside faster-whisper. One thread.

python benchmarks/own_words.py MANIFEST SYSTEM... --language en [--every N] [--without MANIFEST]

A SYSTEM is a run, hf:NAME, or faster-whisper:SIZE:BEAM in int8. With +100 behind it, it gets a
list of so many words, which the peer takes as its hotwords. With +FILE.arpa, it gets that model.
Lists come from rare-words.json beside the manifest. One of over 100 words is filled up from the
other clips' lists, and serves 20 clips. Times run from the file to the words, without loading.
The systems take turns at each clip, so that all meet the same load.
"""

import argparse
import json
import random
import time
from collections.abc import Callable, Iterator
from functools import cache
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


@cache
def system(name: str, language: str, lm: str | None = None, **options: bool) -> Callable:
    """It gives a transcriber for a list. The `options` are the peer's."""
    if not name.startswith("faster-whisper:"):
        model = asr.load(name, language=language).with_language(None, None, lm)
        return lambda words: (
            lambda path, own=model.with_words(words) if words else model: own.transcribe(path).text  # noqa: B008
        )
    _, size, beam = name.split(":")
    peer = converted(size)

    def transcribe(path: Path, words: list[str]) -> str:
        search = {"beam_size": int(beam), "hotwords": " ".join(words) or None}
        segments, _ = peer.transcribe(read_audio(path, 16_000), language[:2], **search, **options)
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


def texts(row: str, language: str, clips: list[Utterance], rare: dict) -> Iterator[str]:
    """The first is only a warm-up."""
    name, _, extra = row.partition("+")
    size, lm = (int(extra), None) if extra.isdecimal() else (0, extra or None)
    with_words = system(name, language, lm)
    for index, (words, own) in enumerate(groups(clips, rare, size)):
        if not index:
            yield with_words(words)(own[0].path)
        yield from map(with_words(words), (clip.path for clip in own))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("manifest", type=Path)
    parser.add_argument("systems", nargs="+")
    parser.add_argument("--language", required=True)
    parser.add_argument("--every", type=int, default=1, help="use only every Nth clip")
    parser.add_argument("--first", type=int, default=0, help="from this one on")
    parser.add_argument(
        "--without", type=Path, nargs="+", default=[], help="manifests whose sentences are left out"
    )
    parser.add_argument("--output", type=Path, help="a JSON file for the transcripts")
    options = parser.parse_args()
    torch.set_num_threads(1)
    language, lists = options.language, options.manifest.with_name("rare-words.json")
    known = {clip.text for manifest in options.without for clip in read_manifest(manifest)}
    clips = [clip for clip in read_manifest(options.manifest) if clip.text not in known]
    clips = clips[options.first :: options.every]
    rare = json.loads(lists.read_text()) if lists.exists() else {}
    rows = {row: texts(row, language, clips, rare) for row in options.systems}
    found, costs = {row: [] for row in rows}, dict.fromkeys(rows, 0.0)
    with complaints():
        for own in rows.values():
            next(own)
        for _ in clips:
            for row, own in rows.items():
                start = time.process_time()
                found[row].append(next(own))
                costs[row] += time.process_time() - start
    if options.output:
        options.output.write_text(json.dumps(found, ensure_ascii=False, indent=1))
    seconds = sum(duration_of(clip.path) for clip in clips)
    print(f"{len(clips)} clips, {seconds:.0f} s")
    for row, own in found.items():
        results = [
            Result(clip.listed_as, spelled(clip.text, language), spelled(text, language))
            for clip, text in zip(clips, own, strict=True)
        ]
        print(f"{row}: {summary(results, rare)}, {costs[row] / seconds:.3f} CPU s/s")


if __name__ == "__main__":
    main()
