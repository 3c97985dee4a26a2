"""Choosing the language's scale and the word penalty on dev data."""

import itertools

from numpy import ndarray

from asr.compiled import in_parallel
from asr.decoding.continuous import SentenceDecoder
from asr.hmm.hmm_set import HmmSet
from asr.scoring.error_rates import Result, score
from asr.training.journal import Journal

Scored = list[tuple[tuple[str, ...], list[ndarray]]]  # transcripts, and their chunks of scores

_MAX_MOVES = 8
_SCALE_STEP = 1.25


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
