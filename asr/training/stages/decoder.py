"""The last stage: the decoder for sentences, its language and its weights."""

import itertools
import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import torch
from numpy import ndarray

from asr.decoding.beam_search import spread
from asr.decoding.continuous import (
    REJECTION,
    Language,
    LevelBuilding,
    OnePass,
    forced,
    score_chunks,
)
from asr.decoding.isolated import IsolatedWords
from asr.errors import AsrError
from asr.hmm.hmm_set import HmmSet
from asr.recognizer import Recognizer
from asr.scoring.error_rates import Result, score
from asr.tasks.catalogue import Task, grammar_named
from asr.text.arc_learning import learn_probabilities
from asr.text.arpa import read_arpa
from asr.text.bigram_graph import bigram_graph
from asr.text.estimation import estimate
from asr.text.word_graph import WordGraph
from asr.text.word_pairs import word_loop, word_pairs, word_pairs_of
from asr.training.moments import sample
from asr.training.run import Example, Run
from asr.training.stages.topology import note_guesses

Scored = list[tuple[tuple[str, ...], list[ndarray]]]  # transcripts, and their chunks of scores

_TUNING_FRAMES = 60_000
_MAX_MOVES = 8
_BEAM_UNITS = 18


@dataclass(frozen=True)
class LanguageOptions:
    """Exactly as in conf/train.yaml, which explains them."""

    kind: Literal["bigram", "pairs", "loop"] = "bigram"
    grammar: str | None = None
    path: str | None = None
    learn: bool = False
    pairs_only: bool = False

    def graph(self, sentences: list[tuple[str, ...]]) -> WordGraph:
        if self.grammar and self.path:
            raise AsrError("Give lm.grammar or lm.path, not both.")
        if self.path:
            return bigram_graph(read_arpa(Path(self.path)))
        if self.grammar:
            graph = grammar_named(self.grammar)
            graph = word_pairs_of(graph) if self.pairs_only else graph
            return learn_probabilities(graph, sentences) if self.learn else graph
        if self.kind == "loop":
            return word_loop(sorted({word for words in sentences for word in words}))
        return word_pairs(sentences) if self.kind == "pairs" else bigram_graph(estimate(sentences))


def connect_words(
    recognizer: Recognizer,
    run: Run,
    lm: LanguageOptions,
    kind: Literal["auto", "isolated", "one_pass", "level_building"] = "auto",
    beam: float | None = None,
    max_active: int = 5000,
    lm_scale: float | None = None,
    word_penalty: float | None = None,
    rejection: float | None = REJECTION,
    task: Task | None = None,
    post_process: bool = False,
) -> Recognizer:
    """Replace the isolated-word decoder, unless it is all that the transcripts need."""
    sentences = [e.utterance.words for e in run.train if not e.utterance.is_copy]
    single = all(len(words) == 1 for words in sentences) and not (lm.grammar or lm.path)
    if kind == "isolated" or (kind == "auto" and single):
        return recognizer
    if type(recognizer.decoder) is not IsolatedWords or recognizer.decoder.durations:
        raise AsrError("Duration models, combinations and word classifiers need decoder=isolated.")
    words = lm.graph(sentences)
    hmms, acoustic = recognizer.hmm_parts()
    note_guesses(hmms.speller, [word for word in words.words if word not in hmms.lexicon], run)
    hmms = hmms.with_words(words.words)

    def scored(examples: list[Example]) -> Scored:
        originals = [example for example in examples if not example.utterance.is_copy]
        with torch.no_grad():
            chosen = sample(originals, min(_TUNING_FRAMES, 5e7 / hmms.num_units))
            return [(u.words, list(score_chunks(acoustic.eval(), frames))) for u, frames in chosen]

    dev = scored(run.dev)
    typical = dev or scored(run.train)
    # Gaussians' scores are far sharper than a network's, and every weight follows that.
    unit = 0.5 * float(np.concatenate([spread(chunks[0]) for _, chunks in typical[:20]]).mean())
    usual = _usual_misfit(typical, hmms)
    beam = round(_BEAM_UNITS * unit, 1) if beam is None else beam
    decoder = OnePass(Language.of(words), beam, max_active, unit, usual_misfit=usual)
    decoder = _tuned(decoder, hmms, dev, lm_scale, word_penalty, run)
    decoder.rejection = rejection if lm.grammar else None
    if kind == "level_building":
        decoder = LevelBuilding(**decoder.arguments())
    return recognizer.replace(hmms=hmms, decoder=decoder, task=task, post_process=post_process)


def _usual_misfit(data: Scored, hmms: HmmSet) -> float:
    misfits = [
        hypothesis.misfit
        for words, chunks in data
        if all(word in hmms.lexicon for word in words)
        for hypothesis in forced(words).search(chunks.copy, hmms)
    ]
    return statistics.fmean(misfits) if misfits else forced([]).usual_misfit


def _tuned(
    decoder: OnePass,
    hmms: HmmSet,
    dev: Scored,
    lm_scale: float | None,
    word_penalty: float | None,
    run: Run,
) -> OnePass:
    """Walk downhill in dev WER over a grid, in whichever of the two weights are not given."""
    unit = decoder.lm_scale

    def at(point: tuple[int, int]) -> OnePass:
        return decoder.replace(
            lm_scale=round(unit * 1.4 ** point[0], 2) if lm_scale is None else lm_scale,
            word_penalty=round(unit * point[1], 2) if word_penalty is None else word_penalty,
        )

    def error_rate(candidate: OnePass) -> float:
        results = []
        for words, chunks in dev:
            heard = [w.label for h in candidate.search(chunks.copy, hmms)[:1] for w in h.words]
            results.append(Result("", " ".join(words), " ".join(heard)))
        return score(results).wer

    best = (0, 0)
    tried: dict[tuple[int, int], float] = {}
    moves = list(
        itertools.product(*([0, -1, 1] if x is None else [0] for x in (lm_scale, word_penalty)))
    )
    for _ in range(_MAX_MOVES if dev and len(moves) > 1 else 0):
        near = [(best[0] + a, best[1] + b) for a, b in moves if not (a and b)]
        tried |= {point: error_rate(at(point)) for point in near if point not in tried}
        previous, best = best, min(near, key=tried.__getitem__)
        run.journal.log("dev_wer", tried[best])
        if best == previous:
            break
    chosen = at(best)
    run.journal.say(f"  lm_scale {chosen.lm_scale}, word_penalty {chosen.word_penalty}")
    return chosen
