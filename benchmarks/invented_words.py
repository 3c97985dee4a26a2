"""How often dictation finds words in sound that has none, beside faster-whisper.

python benchmarks/invented_words.py CORPORA SYSTEM... [--language en] [--every N]

own_words.py explains a SYSTEM. With +vad behind it, the peer has its own speech detector on.
The sounds are `household`, `noise` in pieces of 5 s, and ten kinds of silence: digital, and hiss
from 90 to 50 dB below full scale.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
import torch
from own_words import system

from asr.errors import complaints
from asr.media.audio import read_audio

RATE, PIECE = 16_000, 80_000  # Hz; samples


def sounds(corpora: Path, folder: Path) -> dict[str, list[Path]]:
    def written(name: str, samples: np.ndarray) -> Path:
        soundfile.write(path := folder / f"{name}.wav", samples, RATE)
        return path

    noises = {path.stem: read_audio(path, RATE) for path in sorted(corpora.glob("noise/*.opus"))}
    hiss = np.random.default_rng(0).standard_normal(PIECE)
    levels = -np.inf, *range(-90, -45, 5)
    return {
        "household": sorted(corpora.glob("household/*.opus")),
        "noise": [
            written(f"{name}-{start // RATE}", samples[start : start + PIECE])
            for name, samples in noises.items()
            for start in range(0, len(samples) - PIECE + 1, PIECE)
        ],
        "silence": [written(f"hiss{level}", hiss * 10 ** (level / 20)) for level in levels],
    }


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("corpora", type=Path)
    parser.add_argument("systems", nargs="+")
    parser.add_argument("--language", default="en")
    parser.add_argument("--every", type=int, default=1, help="use only every Nth clip")
    parser.add_argument("--first", type=int, default=0, help="from this one on")
    options = parser.parse_args()
    torch.set_num_threads(1)
    with TemporaryDirectory() as folder, complaints():
        kinds = sounds(options.corpora, Path(folder))
        for row in options.systems:
            name = row.removesuffix("+vad")
            transcribe = system(name, options.language, vad_filter=name != row)([])
            for kind, paths in kinds.items():
                texts = {p.stem: transcribe(p) for p in paths[options.first :: options.every]}
                found = {clip: t[:30] for clip, t in texts.items() if any(map(str.isalnum, t))}
                print(f"{row}, {kind}: words in {len(found)} of {len(texts)} {found}", flush=True)


if __name__ == "__main__":
    main()
