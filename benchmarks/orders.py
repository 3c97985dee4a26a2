"""Coffee orders with every slot right, beside pocketsphinx under the same grammar. One thread.

python benchmarks/orders.py BARISTA MODEL... [--noise FILE] [--snr clean 6] [--dev]

A MODEL is a run, hf:NAME or pocketsphinx. The first 100 orders are dev data, and the rest the test
set. A rejected order counts as wrong. Times run from the file to the slots, without loading.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pocketsphinx
import soundfile
import torch

import asr
from asr.data.augmentation import Noise
from asr.data.utterance import Utterance
from asr.features.framing import sound_of
from asr.text.grammar.reading import read_grammar
from asr.text.grammar.slots import understood
from asr.text.pronunciation.g2p import pronounce

RATE, DEV = 16_000, 100
BEAMS = {"beam": -48, "pbeam": -48, "wbeam": -28}  # its own, as powers of ten
Listener = Callable[[Path], tuple[dict | None, bool]]  # the best guess's slots; if it is rejected


def ours(name: str, grammar: Path) -> Listener:
    model = asr.load(name).with_grammar(grammar)

    def listen(path: Path) -> tuple[dict | None, bool]:
        found = model.transcribe(path)
        return found.best_guess.slots, found.rejected

    return listen


def sphinx(grammar: Path, weight: float, widening: float) -> Listener:
    """Its own English model and dictionary. Our rules find its words' slots."""
    beams = {name: 10 ** (widening * power) for name, power in BEAMS.items()}
    # Its pass through the lattice takes minutes on some orders, and may leave the grammar.
    decoder = pocketsphinx.Decoder(lm=None, lw=weight, bestpath=False, **beams)
    graph = read_grammar(grammar)
    unknown = [word for word in graph.words if not decoder.lookup_word(word)]
    for word, phones in pronounce(unknown, "en-arpabet").items():
        decoder.add_word(word, " ".join(phones).upper())
    decoder.add_jsgf_file("order", str(grammar))
    decoder.activate_search("order")

    def listen(path: Path) -> tuple[dict | None, bool]:
        decoder.start_utt()
        decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
        decoder.end_utt()
        words = decoder.hyp().hypstr.split() if decoder.hyp() else []
        return understood(words, graph.rules).slots, not words

    return listen


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("root", type=Path)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--noise", default="white")
    parser.add_argument("--snr", nargs="+", default=["clean"])
    parser.add_argument("--dev", action="store_true")
    parser.add_argument(
        "--peer", type=float, nargs=2, default=(12, 3), metavar=("WEIGHT", "WIDENING")
    )
    options = parser.parse_args()
    torch.set_num_threads(1)
    orders = [*json.loads((options.root / "slots.json").read_text()).items()]
    orders, grammar = orders[:DEV] if options.dev else orders[DEV:], options.root / "order.jsgf"
    listeners = {
        name: sphinx(grammar, *options.peer) if name == "pocketsphinx" else ours(name, grammar)
        for name in options.models
    }
    for snr in options.snr:
        with tempfile.TemporaryDirectory() as folder:
            paths, noise = (
                [Path(folder, f"{n}.wav") for n in range(len(orders))],
                Noise(options.noise),
            )
            for path, (name, _) in zip(paths, orders, strict=True):
                level = snr if snr == "clean" else float(snr)
                sound = sound_of(noise.applied_to(Utterance(options.root / name), level), RATE)
                soundfile.write(path, sound / max(1, abs(sound).max()), RATE)
            seconds = sum(soundfile.info(path).duration for path in paths)
            for name, listen in listeners.items():
                listen(paths[0])
                start, heard = time.process_time(), [*map(listen, paths)]
                cost, pairs = (
                    (time.process_time() - start) / seconds,
                    zip(heard, orders, strict=True),
                )
                right = [rejected for (slots, rejected), (_, wanted) in pairs if slots == wanted]
                print(
                    f"{name} {snr}: {right.count(False) / len(orders):.1%} of {len(orders)}, "
                    f"{sum(right)} more right but rejected, {cost:.3f} CPU s/s",
                    flush=True,
                )


if __name__ == "__main__":
    main()
