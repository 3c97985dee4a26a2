import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from asr.commands import add_device, add_trust, opened
from asr.data.augmentation import Noise, in_rooms
from asr.data.corpora.grid import grid
from asr.data.readers.layouts import from_manifests, read_utterances
from asr.data.utterance import Corpus
from asr.errors import AsrError
from asr.features.lips.spoiling import FAULTS
from asr.media.noise import Level, decibels
from asr.scoring.snr_plot import as_svg
from asr.scoring.tables import write_table
from asr.support.files import corpora_dir, write_text
from asr.text.tokens import bare_words
from asr.training.noise_trials import error_rates

_LEVELS = ["clean", 19, 14, 9, 4, 0, -5]
_NOISES = "white, coloured, babble, talker, varied, surroundings"


def add_options(parser: ArgumentParser) -> None:
    add_trust(parser)
    add_device(parser)
    add = parser.add_argument
    add("models", metavar="MODEL_DIR", nargs="+")
    add("--data", required=True, help="a manifest, a folder of manifests, or a corpus such as grid")
    add("--split", choices=["dev", "test"], default="test")
    add("--snr", metavar="DB", nargs="+", type=_level, default=_LEVELS, help="numbers, or clean")
    add("--noise", default="white", help=f"{_NOISES}, a sound file or a folder of them")
    add("--room", metavar="PATH", type=Path, help="an impulse response, or a folder of them")
    add("--picture", choices=FAULTS, help="spoil the picture in this way, at every SNR")
    add("--seed", type=int, default=0)
    add("--output", metavar="DIR", type=Path, default=Path(), help="for snr.csv and snr.svg")


def run(options: Namespace) -> int:
    corpus = _corpus(options.data)
    spoken = (replace(u, text=" ".join(bare_words(u.text))) for u in getattr(corpus, options.split))
    if not (utterances := [utterance for utterance in spoken if utterance.words]):
        raise AsrError(f"{options.data} has no {options.split} data with transcripts.")
    noise = Noise(options.noise, corpus.train or utterances, options.seed)
    if options.room:
        utterances = in_rooms(utterances, options.room.expanduser())
    levels = sorted(set(options.snr), key=decibels, reverse=True)
    noisy = {snr: [noise.applied_to(utterance, snr) for utterance in utterances] for snr in levels}
    models = {folder: opened(folder, options) for folder in options.models}
    if options.picture and not any(model.front_end.watches for model in models.values()):
        raise AsrError("--picture needs a model that watches the lips.")
    curves, fault = defaultdict(list), FAULTS.get(options.picture)
    for folder, recognizer in models.items():
        for snr in levels:
            for way, wer in error_rates(recognizer, noisy[snr], snr, fault, options.seed).items():
                curves[f"{folder}: {way}" if len(models) > 1 else way].append(round(wer, 2))

    header, rows = ["SNR", *curves], list(zip(levels, *curves.values(), strict=True))
    for row in [header, *([str(snr), *(f"{wer:.2f}" for wer in wers)] for snr, *wers in rows)]:
        print(
            "  ".join(cell.rjust(max(6, len(name))) for cell, name in zip(row, header, strict=True))
        )
    table, plot = options.output / "snr.csv", options.output / "snr.svg"
    write_table(table, header, rows)
    write_text(plot, as_svg([*map(str, levels)], curves))
    print(f"Wrote {table} and {plot}.", file=sys.stderr)
    return 0


def _level(text: str) -> Level:
    if text == "clean":
        return "clean"
    try:
        return int(number) if (number := float(text)).is_integer() else number
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number of decibels nor clean") from None


def _corpus(name: str) -> Corpus:
    path = Path(name).expanduser()
    if path.is_file():
        return Corpus(name, [], listed := read_utterances(path), listed)
    if name == "grid":
        return grid(path if path.is_dir() else None)
    named = corpora_dir() / name
    return from_manifests(named if named.is_dir() and not path.exists() else path)
