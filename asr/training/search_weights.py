"""Choosing the language's scale and the word penalty on dev data."""

import itertools
import statistics

import numpy as np
import torch
from numpy import ndarray

from asr.compiled import in_parallel
from asr.decoding.beam_search import spread
from asr.decoding.continuous import SentenceDecoder, forced, score_chunks
from asr.features.cache import Example
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel
from asr.scoring.error_rates import Result, score
from asr.training.journal import Journal
from asr.training.moments import sample
from asr.training.run import Run

Scored = list[tuple[tuple[str, ...], list[ndarray]]]  # transcripts, and their chunks of scores

_MAX_MOVES = 8
_SCALE_STEP = 1.25
_TUNING_FRAMES, _TUNING_SCORES = 60_000, 1e8
_TYPICAL = 20  # utterances
_BEAM_UNITS = 18
# Many tied states widen the spread, but not the gap between rival words, and beams get costly.
_LARGE_VOCABULARY, _LARGEST_UNIT = 1000, 16.0


@torch.no_grad()
def scored(run: Run, hmms: HmmSet, acoustic: AcousticModel) -> tuple[Scored, Scored]:
    """Dev data, and typical data: the same, or training data if there is none."""

    def one(example: Example) -> tuple[tuple[str, ...], list[ndarray]]:
        return example.utterance.words, list(score_chunks(acoustic, example.frames))

    def of(examples: list[Example]) -> Scored:
        originals = [example for example in examples if not example.utterance.is_copy]
        chosen = sample(originals, min(_TUNING_FRAMES, _TUNING_SCORES / hmms.num_units))
        return list(in_parallel(one, chosen))

    acoustic.eval()
    dev = of(run.dev)
    return dev, dev or of(run.train)


def calibrated(
    decoder: SentenceDecoder, hmms: HmmSet, data: Scored, hop: float, is_dense: bool = False
) -> SentenceDecoder:
    """Gaussians' scores are far sharper than a network's, and the beam and weights follow that.

    Args:
        hop: in seconds. With fewer frames to a word, its rivals lie fewer nats behind.
        is_dense: whether rivals are as close as in a large vocabulary.
    """
    unit = 0.5 * float(np.concatenate([spread(c[0]) for _, c in data[:_TYPICAL]]).mean())
    if is_dense or len(hmms.words) > _LARGE_VOCABULARY:
        unit = min(unit, _LARGEST_UNIT)
    scale = unit * 0.01 / hop
    beam = round(_BEAM_UNITS * max(unit, scale), 1)  # one long frame can mislead as much as two
    misfits = [
        hypothesis.misfit
        for words, chunks in data
        if all(word in hmms.lexicon for word in words)
        for hypothesis in forced(words).search(chunks.copy, hmms)
    ]
    usual = statistics.fmean(misfits) if misfits else decoder.usual_misfit
    return decoder.replace(beam=beam, lm_scale=scale, usual_misfit=usual)


def error_rate(decoder: SentenceDecoder, hmms: HmmSet, data: Scored) -> float:
    def result(item: tuple[tuple[str, ...], list[ndarray]]) -> Result:
        heard = [word for best in decoder.sentences(item[1].copy, hmms)[:1] for word in best.words]
        return Result("", " ".join(item[0]), " ".join(heard))

    decoder.prepare(hmms)
    return score(list(in_parallel(result, data))).wer


def tuned(
    decoder: SentenceDecoder,
    hmms: HmmSet,
    dev: Scored,
    lm_scale: float | None,
    word_penalty: float | None,
    journal: Journal,
) -> SentenceDecoder:
    """Walk downhill in dev WER over a grid, in whichever of the two weights are not given."""
    unit = decoder.lm_scale

    def at(point: tuple[int, int]) -> SentenceDecoder:
        return decoder.replace(
            lm_scale=round(unit * _SCALE_STEP ** point[0], 2) if lm_scale is None else lm_scale,
            word_penalty=round(unit * point[1], 2) if word_penalty is None else word_penalty,
        )

    best = (0, 0)
    tried: dict[tuple[int, int], float] = {}
    steps = ([0, -1, 1] if given is None else [0] for given in (lm_scale, word_penalty))
    moves = [move for move in itertools.product(*steps) if not all(move)]
    for _ in range(_MAX_MOVES if dev and len(moves) > 1 else 0):
        near = [(best[0] + a, best[1] + b) for a, b in moves]
        tried |= {point: error_rate(at(point), hmms, dev) for point in near if point not in tried}
        previous, best = best, min(near, key=tried.__getitem__)
        journal.log("dev_wer", tried[best])
        if best == previous:
            break
    chosen = at(best)
    journal.say(f"  lm_scale {chosen.lm_scale}, word_penalty {chosen.word_penalty}")
    return chosen
