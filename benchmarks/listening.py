"""Coffee orders heard live in a room, and false alarms on audiobooks. One thread.

python benchmarks/listening.py CORPORA MODEL... [--scenes noise rooms talk alarms] [--dev]

CORPORA holds barista, noise, rooms and librispeech. The first 100 orders are dev data, and the
rest the test set. An order is right if all its slots are, within 1.5 s of its end. `partial` is
read after every block. For `alarms`, the models share out LibriSpeech's training recordings.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import torch
from scenes import RATE, delays, listened, read, scene, talk

import asr


def listener(model: asr.Recognizer, pause: float | None):
    stream = model.stream(RATE, pause)

    def heard(block: np.ndarray) -> list[asr.Transcript]:
        sentences, _ = stream.feed(block), stream.partial
        return sentences

    return heard


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("root", type=Path)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--scenes", nargs="+", default=["noise", "rooms", "talk"])
    parser.add_argument("--grammar", help="in place of the models' own")
    parser.add_argument("--every", type=int, default=1, help="Nth recording, for `alarms`")
    parser.add_argument("--pause", type=float, default=0.6)
    parser.add_argument("--dev", action="store_true")
    options = parser.parse_args()
    torch.set_num_threads(1)
    root, books = options.root, options.root / "librispeech"
    models = {name: asr.load(name) for name in options.models}
    if options.grammar:
        models = {name: model.with_grammar(options.grammar) for name, model in models.items()}
    slots = json.loads((root / "barista/slots.json").read_text())
    orders = [(root / "barista" / name, right) for name, right in slots.items()]
    orders = orders[:100] if options.dev else orders[100:]
    kitchen, rooms = read(root / "noise/coffee-shop.opus"), sorted(root.glob("rooms/*.flac"))
    voices = np.concatenate([*talk(books / ("dev.csv" if options.dev else "test.csv"))])
    settings = {"noise": (kitchen, 15), "rooms": (kitchen, 20, rooms), "talk": (voices, 15)}
    for kind in options.scenes:
        sound, commands = scene(orders, *settings[kind]) if kind in settings else (None, [])
        for index, (name, model) in enumerate(models.items()):
            share = slice(index * options.every, None, len(models) * options.every)
            sounds = talk(books / ("dev.csv" if options.dev else "train.csv"), share)
            hear = listener(model, options.pause)
            answers, seconds, cost = listened(hear, [sound] if commands else sounds)
            found = delays(answers, commands, lambda own, right: own.slots == right)
            if commands:
                others = 100 * (len(answers) - len(found)) / len(commands)
                result = (
                    f"{1 - len(found) / len(commands):.1%} wrong or missed, "
                    f"{others:.1f} other answers per 100, median delay {np.median(found):.2f} s"
                )
            else:
                result = f"{[own.text for _, own in answers]} in {seconds / 3600:.2f} hours"
            print(f"{name} {kind}: {result}, {cost / seconds:.3f} CPU s/s", flush=True)


if __name__ == "__main__":
    main()
