"""A wake word's misses and false alarms, beside openWakeWord and pocketsphinx. One thread.

python benchmarks/wake_words.py CORPORA PHRASE MODEL... [--peers] [--plot FILE] [--every N] [--dev]

Each model is put under a grammar of the phrase alone.
Takes of the phrase are played in a coffee shop at 10 dB, and over talk at 20 dB. For false alarms,
the models share out every Nth of LibriSpeech's training recordings, and each peer hears them all.
With --plot, every listener also reports its weak candidates, and the threshold is swept afterwards.
"""

import argparse
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch
from scenes import RATE, Listener, delays, listened, read, scene, talk

import asr
from asr.data.readers.manifest import read_manifest

WEAK = 0.05  # the lowest confidence that is plotted
SPHINX_USUAL, SPHINX_WEAK = 1e-10, 1e-30  # its thresholds
REST = 20  # blocks after an alarm, in which openWakeWord's high scores belong to the same one


def pcm(block: np.ndarray) -> np.ndarray:
    return (32767 * block.clip(-1, 1)).astype(np.int16)


def ours(model: asr.Recognizer, is_swept: bool) -> Listener:
    stream = (model.with_search(threshold=WEAK) if is_swept else model).stream(RATE)
    return lambda block: [sentence.confidence for sentence in stream.feed(block)]


def open_wake_word(phrase: str, is_swept: bool) -> Listener:
    import openwakeword

    model, least = (
        openwakeword.Model([phrase], inference_framework="onnx"),
        WEAK if is_swept else 0.5,
    )
    scores, rest = [], [0]

    def heard(block: np.ndarray) -> list[float]:
        """An alarm has the highest of its first three scores."""
        score, rest[0] = float(model.predict(pcm(block))[phrase]), rest[0] - 1
        if scores or (score >= least and rest[0] <= 0):
            scores.append(score)
        if len(scores) < 3:
            return []
        rest[0], peak = REST, max(scores)
        scores.clear()
        return [peak]

    return heard


def sphinx(phrase: str, is_swept: bool) -> Listener:
    import pocketsphinx

    least = SPHINX_WEAK if is_swept else SPHINX_USUAL
    decoder = pocketsphinx.Decoder(lm=None, keyphrase=phrase, kws_threshold=least)
    decoder.start_utt()

    def heard(block: np.ndarray) -> list[float]:
        decoder.process_raw(pcm(block).tobytes())
        if decoder.hyp() is None:
            return []
        best = max(segment.prob for segment in decoder.seg())
        decoder.end_utt()
        decoder.start_utt()
        return [best]

    return heard


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("root", type=Path)
    parser.add_argument("phrase")
    parser.add_argument("models", nargs="+")
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--dev", action="store_true")
    options = parser.parse_args()
    torch.set_num_threads(1)
    root, phrase, split = options.root, options.phrase, "dev.csv" if options.dev else "test.csv"
    clips = [(u.path, phrase) for u in read_manifest(root / "wake" / split) if u.text == phrase]
    scenes = {
        "noise": scene(clips, read(root / "noise/coffee-shop.opus"), 10),
        "talk": scene(clips, np.concatenate([*talk(root / "librispeech" / split)]), 20),
    }
    makers: dict[str, list[Callable[[bool], Listener]]] = {
        "asr": [partial(ours, asr.load(name).with_grammar([phrase])) for name in options.models]
    }
    if options.peers:
        makers["pocketsphinx"] = [partial(sphinx, phrase)]
        makers |= {"openWakeWord": [partial(open_wake_word, phrase)]} if phrase == "alexa" else {}
    books, curves = root / "librispeech" / ("dev.csv" if options.dev else "train.csv"), {}
    for name, own in makers.items():
        found, alarms, hours, talk_cost = [], [], 0.0, 0.0
        for index, make in enumerate(own):
            for kind, (sound, commands) in scenes.items():
                answers, seconds, cost = listened(make(bool(options.plot)), [sound])
                late = delays(answers, commands, lambda *_: True)
                found += [
                    max((s for t, s in answers if start < t <= end + 1.5), default=-math.inf)
                    for start, end, _ in commands
                ]
                print(
                    f"{name} {index} {kind}: {len(late) / len(commands):.0%} found, "
                    f"{len(answers) - len(late)} other answers, median delay "
                    f"{np.median(late):.2f} s, {cost / seconds:.4f} CPU s/s",
                    flush=True,
                )
            share = slice(index * options.every, None, len(own) * options.every)
            answers, seconds, cost = listened(make(bool(options.plot)), talk(books, share))
            alarms += [score for _, score in answers]
            hours, talk_cost = hours + seconds / 3600, talk_cost + cost
        print(
            f"{name}: {len(alarms)} false alarms in {hours:.2f} hours, "
            f"{talk_cost / hours / 3600:.4f} CPU s/s",
            flush=True,
        )
        curves[name] = np.array(found), np.array(alarms), hours
    if options.plot:
        plot(curves, phrase, options.plot)


def plot(curves: dict[str, tuple[np.ndarray, np.ndarray, float]], phrase: str, path: Path) -> None:
    from matplotlib import pyplot

    pyplot.rcParams["svg.fonttype"] = "none"
    figure, axes = pyplot.subplots(figsize=(5.5, 3.4), layout="constrained")
    for name, (found, alarms, hours) in curves.items():
        bars = np.r_[np.sort(alarms)[::-1], -math.inf][:100]  # each lets one more alarm through
        missed = [100 * np.mean(found <= bar) for bar in bars]
        axes.step(np.arange(len(bars)) / hours, missed, where="post", marker=".", label=name)
    axes.set(xlabel="False alarms per hour of talk", ylabel=f"% of “{phrase}” missed")
    axes.set_xscale("symlog", linthresh=2)
    axes.set_yscale("symlog", linthresh=5)
    axes.set(xlim=(0, None), ylim=(0, 100))
    axes.legend()
    figure.savefig(path)


if __name__ == "__main__":
    main()
