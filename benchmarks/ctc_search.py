"""A CTC model under an n-gram model, beside its own greedy decoding. One thread, file to words.

python benchmarks/ctc_search.py hf:NAME LM.arpa MANIFEST
"""

import sys
import time
from pathlib import Path

import torch

import asr
from asr.data.readers.manifest import read_manifest
from asr.scoring.error_rates import Result, score


def main(name: str, lm: str, manifest: str) -> None:
    torch.set_num_threads(1)
    greedy, clips = asr.load(name), read_manifest(Path(manifest))
    models = {"greedy": greedy, "n-gram": greedy.with_lm(lm)}
    results, seconds = {kind: [] for kind in models}, dict.fromkeys(models, 0.0)
    for model in models.values():
        model.transcribe(clips[0].path)
    for clip in clips:  # in turns, so that both meet the same load
        for kind, model in models.items():
            start = time.process_time()
            text = model.transcribe(clip.path).text
            seconds[kind] += time.process_time() - start
            results[kind].append(Result("", clip.text.lower(), text.lower()))
    for kind in models:
        found, ratio = score(results[kind]), seconds[kind] / seconds["greedy"]
        print(f"{kind}: {found.wer:.2f}% of {found.words} words, {ratio:.2f} times the CPU time")


if __name__ == "__main__":
    main(*sys.argv[1:])
