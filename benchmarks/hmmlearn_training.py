"""Baum-Welch against hmmlearn on spoken digits: the same features and model size, one thread each.

Both start from nothing and run 10 iterations with 8 states of 4 Gaussians for each word.
After each of hmmlearn's words, we train all ten, so that both meet the same load; our time is the
mean. Imports, features and compiling the kernels are not timed. The last line printed is JSON.
"""

import json
import platform
import re
import time
from pathlib import Path

import numpy as np
import torch
from hmmlearn.hmm import GMMHMM
from threadpoolctl import threadpool_limits

from asr.data.corpora import fsdd
from asr.decoding.isolated import IsolatedWords
from asr.features.cache import Example
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands
from asr.features.transforms import Deltas, MeanSubtraction
from asr.recognition.recognizer import Recognizer
from asr.runs.command import quieten, reuse_memory
from asr.training.run import Run
from asr.training.stages.generative import flat_start, reestimate
from asr.training.stages.topology import make_hmms

STATES, COMPONENTS, ITERATIONS = 8, 4, 10


def train_ours(front_end: CepstralFrontEnd, examples: list[Example]) -> Recognizer:
    run = Run(examples)
    recognizer = Recognizer(front_end, IsolatedWords())
    recognizer = flat_start(make_hmms(recognizer, run, STATES, silence_probability=0), run)
    recognizer.acoustic = recognizer.acoustic.split(2).split(COMPONENTS)
    return reestimate(recognizer, run, ITERATIONS)


def train_hmmlearn(takes: list[np.ndarray]) -> GMMHMM:
    model = GMMHMM(STATES, COMPONENTS, n_iter=ITERATIONS, tol=-np.inf, init_params="")
    model.startprob_ = np.eye(STATES)[0]
    moves = np.eye(STATES) + np.eye(STATES, k=1)
    model.transmat_ = moves / moves.sum(1, keepdims=True)
    # Its own start ignores the order of the states, so it gets equal segments instead.
    segments = [np.vstack(s) for s in zip(*(np.array_split(t, STATES) for t in takes), strict=True)]
    means, deviations = (np.array([f(s, 0) for s in segments])[:, None] for f in (np.mean, np.std))
    model.means_ = means + np.linspace(-0.4, 0.4, COMPONENTS)[:, None] * deviations
    model.covars_ = deviations.repeat(COMPONENTS, 1) ** 2
    model.weights_ = np.full((STATES, COMPONENTS), 1 / COMPONENTS)
    return model.fit(np.vstack(takes), [len(take) for take in takes])


def product_share(front_end: CepstralFrontEnd, examples: list[Example]) -> float:
    """The share of our time in PyTorch's matrix products, from a second run under its profiler."""
    with torch.profiler.profile(activities=[torch.profiler.ProfilerActivity.CPU]) as profile:
        start = time.perf_counter()
        train_ours(front_end, examples)
        seconds = time.perf_counter() - start
    products = [e for e in profile.key_averages() if e.key in ("aten::mm", "aten::bmm")]
    return sum(event.cpu_time_total for event in products) / 1e6 / seconds


def cpu_name() -> str:
    """The speed-up depends on it."""
    listing = Path("/proc/cpuinfo")
    found = listing.exists() and re.search(r"model name\s*: (.*)", listing.read_text())
    return found[1] if found else platform.processor()


def main() -> None:
    quieten()
    reuse_memory()  # as in training; it serves both sides
    torch.set_num_threads(1)
    front_end = CepstralFrontEnd(
        8000, Cepstrum(MelBands()), MeanSubtraction(0.5, 0.5), deltas=Deltas()
    )
    corpus = fsdd()
    train, test = (Run().examples(front_end, part) for part in (corpus.train, corpus.test))
    train_ours(front_end, train[::20])

    theirs, times = {}, []
    with threadpool_limits(1):
        for word in sorted({example.utterance.text for example in train}):
            takes = [e.frames.double().numpy() for e in train if e.utterance.text == word]
            start = time.perf_counter()
            theirs[word] = train_hmmlearn(takes)
            middle = time.perf_counter()
            ours = train_ours(front_end, train)
            times.append((middle - start, time.perf_counter() - middle))
    their_seconds, our_seconds = np.sum(times, 0)[0], np.mean(times, 0)[1]

    def accuracy(recognise) -> float:
        return round(100 * np.mean([recognise(*e) == e.utterance.text for e in test]), 2)

    result = {
        "cpu": cpu_name(),
        "speedup": round(their_seconds / our_seconds, 1),
        "asr_seconds": round(our_seconds, 2),
        "hmmlearn_seconds": round(their_seconds, 2),
        "matrix_product_share": round(product_share(front_end, train), 2),
        "asr_accuracy": accuracy(lambda utterance, frames: ours.decode(frames, utterance).text),
        "hmmlearn_accuracy": accuracy(lambda _, x: max(theirs, key=lambda w: theirs[w].score(x))),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
