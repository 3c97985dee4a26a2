"""WER against CPU time on the falabrasil test set, beside pocketsphinx. One thread, audio to words.

    python train.py experiment=falabrasil_gmm lm.vocabulary_size=60000 run_dir=RUN
    python benchmarks/dictation_pocketsphinx.py RUN WORK [OTHER_RUN...]

SphinxTrain trains in WORK, once, on the same recordings with 800 tied states of 8 Gaussians.
Both sides get the same pronunciations and the same trigram. Each has its language weight chosen on
the dev set. Loading is timed apart.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import soundfile
import torch
from omegaconf import OmegaConf
from pocketsphinx import Decoder
from sphinxtrain import train

import asr
from asr.data.corpora import falabrasil
from asr.data.utterance import Corpus, Utterance
from asr.recognizer import Recognizer
from asr.scoring.error_rates import Result, score
from asr.text.lm.arpa_writing import write_arpa
from asr.training.settings import build

MODEL = "model_parameters/pt.cd_cont_800"
SPHINX_BEAMS = {
    "narrow": {"beam": 1e-35, "pbeam": 1e-35, "wbeam": 1e-20, "fwdflat": False},
    "default": {},
    "wide": {"beam": 1e-80, "wbeam": 1e-40},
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


def sphinx(work: Path, **settings: object) -> Callable[[Path], str]:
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


def main(run: str, folder: str, *other_runs: str) -> None:
    torch.set_num_threads(1)
    corpus, work = falabrasil(), Path(folder).resolve()
    if not (work / MODEL / "means").exists():
        prepare_sphinx(asr.load(run), Path(run), corpus, work)
    weight = min((6.5, 10.0), key=lambda lw: measured(sphinx(work, lw=lw), corpus.dev[::2])[0])

    def row(name: str, beam: object, transcribe: Callable[[Path], str]) -> None:
        wer, speed = measured(transcribe, corpus.test)
        print(f"| {name} | {beam} | {wer:.2f} | {speed:.4f} |", flush=True)

    print("| System | Beam | WER % | Times real time |\n|---|---|---|---|")
    for name, beams in SPHINX_BEAMS.items():
        row(f"pocketsphinx, weight {weight}", name, sphinx(work, lw=weight, **beams))
    for path in (run, *other_runs):
        ours = asr.load(path)
        for share in (0.6, 0.8, 1.0) if path == run else (1.0,):
            model = ours.with_search(beam=share * ours.decoder.beam)
            row(Path(path).name, f"{share} × default", lambda p, m=model: m.transcribe(p).text)


if __name__ == "__main__":
    main(*sys.argv[1:])
