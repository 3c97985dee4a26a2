"""WER against CPU time on the falabrasil test set, beside pocketsphinx. One thread, audio to words.

    python train.py experiment=falabrasil_gmm lm.vocabulary_size=60000 run_dir=RUN
    python benchmarks/dictation_pocketsphinx.py RUN WORK

SphinxTrain trains in WORK, once, on the same recordings with 800 tied states of 8 Gaussians.
Both sides get the same pronunciations and the same trigram. Pocketsphinx's language weight, word
penalty and passes are chosen on the dev set with all seven of its beams wide, as our weights are.
Each side then runs at several beams. Loading is not timed. It writes WORK/tradeoff.svg.
"""

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import soundfile
import torch
from omegaconf import OmegaConf
from pocketsphinx import Decoder
from sphinxtrain import train

import asr
from asr.data.corpora import falabrasil
from asr.data.utterance import Corpus, Utterance
from asr.recognition.recognizer import Recognizer
from asr.scoring.error_rates import Result, score
from asr.text.lm.arpa_writing import write_arpa
from asr.training.settings import build

MODEL = "model_parameters/pt.cd_cont_800"
# Powers of ten, far wider than its defaults.
BEAMS = {"beam": -80, "pbeam": -80, "fwdflatbeam": -80, "wbeam": -60, "lpbeam": -60}
BEAMS |= {"lponlybeam": -60, "fwdflatwbeam": -60}
CHOICES = {
    "lw": (6.5, 3.5, 5.0, 10.0),
    "wip": (0.65, 0.05),
    "fwdflat": (True, False),
    "bestpath": (True, False),
}


def prepare_sphinx(ours: Recognizer, run: Path, corpus: Corpus, work: Path) -> None:
    (work / "etc").mkdir(parents=True, exist_ok=True)
    (work / "wav").mkdir(exist_ok=True)
    hmms = ours.hmms
    phones = {name: f"P{index}" for index, name in enumerate(hmms.names)}  # it ignores case
    spoken = {p for u in corpus.train for word in u.words for p in hmms.lexicon[word][0]}
    files = {
        "pt.dic": [f"{w} {' '.join(map(phones.get, v[0]))}" for w, v in hmms.lexicon.items()],
        "pt.phone": ["SIL", *sorted(map(phones.get, spoken))],
        "pt.filler": ["<s> SIL", "</s> SIL", "<sil> SIL"],
        "pt_train.fileids": [u.path.stem for u in corpus.train],
        "pt_test.fileids": [corpus.train[0].path.stem],
        "pt_train.transcription": [f"<s> {u.text} </s> ({u.path.stem})" for u in corpus.train],
    }
    for name, lines in files.items():
        (work / "etc" / name).write_text("\n".join(lines) + "\n", "utf-8")
    for u in corpus.train:
        soundfile.write(work / f"wav/{u.path.stem}.wav", *soundfile.read(u.path, dtype="int16"))
    sentences = [u.words for u in corpus.train], [u.words for u in corpus.dev + corpus.test]
    options = build(OmegaConf.load(run / "config.yaml").lm, "lm")
    write_arpa(work / "etc/pt.lm", options.model(*sentences))
    print("SphinxTrain:", train(work, "pt", CFG_N_TIED_STATES=800), flush=True)


def sphinx(work: Path, share: float, **settings: Any) -> Callable[[Path], str]:
    """With that `share` of those beams. Its later passes keep their usual share of `lw`."""
    settings |= {name: 10 ** (share * power) for name, power in BEAMS.items()}
    settings |= {"fwdflatlw": settings["lw"] * 8.5 / 6.5, "bestpathlw": settings["lw"] * 9.5 / 6.5}
    files = {"hmm": work / MODEL, "lm": work / "etc/pt.lm", "dict": work / "etc/pt.dic"}
    decoder = Decoder(**{key: str(path) for key, path in files.items()}, **settings)

    def transcribe(path: Path) -> str:
        decoder.start_utt()
        decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
        decoder.end_utt()
        return decoder.hyp().hypstr if decoder.hyp() else ""

    return transcribe


def measured(transcribe: Callable[[Path], str], data: list[Utterance]) -> tuple[float, float]:
    """The WER, and the CPU time over the audio's."""
    transcribe(data[0].path)
    start = time.process_time()
    results = [Result("", u.text, transcribe(u.path)) for u in data]
    seconds = time.process_time() - start
    return score(results).wer, seconds / sum(soundfile.info(u.path).duration for u in data)


def main(run: str, folder: str) -> None:
    torch.set_num_threads(1)
    corpus, work = falabrasil(), Path(folder).resolve()
    if not (work / MODEL / "means").exists():
        prepare_sphinx(asr.load(run), Path(run), corpus, work)
    chosen = {name: values[0] for name, values in CHOICES.items()}
    on_dev = cache(lambda *values: measured(sphinx(work, 1.0, **dict(values)), corpus.dev)[0])
    for name, values in CHOICES.items():
        chosen[name] = min(values, key=lambda value: on_dev(*(chosen | {name: value}).items()))
        print(f"pocketsphinx on dev: {chosen} {on_dev(*chosen.items()):.2f}", flush=True)

    ours, curves = asr.load(run).with_search(threshold=0), defaultdict(list)
    print("| System | Share of the beams | WER % | Real-time factor |\n|---|---|---|---|")
    for name, shares in {
        "pocketsphinx": (0.7, 0.85, 1.0, 1.25, 1.6),
        "asr": (0.5, 0.6, 0.8, 1.0),
    }.items():
        for share in shares:
            model = ours.with_search(beam=share * ours.decoder.beam)
            own = name == "asr" and (lambda path, model=model: model.transcribe(path).text)
            wer, speed = measured(own or sphinx(work, share, **chosen), corpus.test)
            print(f"| {name} | {share} | {wer:.2f} | {speed:.4f} |", flush=True)
            curves[name].append((speed, wer))
    plot(curves, work / "tradeoff.svg")


def plot(curves: dict[str, list[tuple[float, float]]], path: Path) -> None:
    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(5.5, 3.2), layout="constrained")
    for name, points in curves.items():
        axes.plot(*zip(*points, strict=True), marker="o", label=name)
    axes.set(
        xlabel="Real-time factor, on one thread", ylabel="WER (%)", xlim=(0, None), ylim=(0, None)
    )
    axes.legend()
    figure.savefig(path, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
