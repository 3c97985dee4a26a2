"""Choosing the language's scale and the word penalty on dev data."""

import itertools
import statistics
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
import torch
from numpy import ndarray

from asr.decoding.continuous import SentenceDecoder, forced
from asr.decoding.dictation.decoder import Dictation
from asr.decoding.hypothesis import spread
from asr.features.cache import Example
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel
from asr.models.scoring import score_chunks
from asr.scoring.error_rates import Result, score
from asr.support.devices import placed
from asr.support.threads import in_parallel
from asr.training import ranks
from asr.training.journal import Journal
from asr.training.moments import sample
from asr.training.run import Run

Item = tuple[tuple[str, ...], list[ndarray]]  # a transcript, and its chunks of scores
Scored = list[Item]
Point = tuple[int, int]  # steps of the scale and of the penalty

_MAX_MOVES = 8
_LISTINGS, _LISTED, _LISTING_ACTIVE = 2, 20, 2000  # searches; sentences; states
_SCALE_STEP = 1.25
_TUNING_FRAMES, _TUNING_SCORES = 60_000, 1e8
_TYPICAL = 20  # utterances
_BEAM_UNITS = 18
# Many tied states widen the spread, but not the gap between rival words, and beams get costly.
_LARGE_VOCABULARY, _LARGEST_UNIT = 1000, 16.0


@torch.no_grad()
def scored(run: Run, hmms: HmmSet, acoustic: AcousticModel) -> tuple[Scored, Scored]:
    """Dev data, and typical data: the same, or training data if there is none."""

    def one(example: Example) -> Item:
        return example.utterance.words, list(score_chunks(acoustic, example.frames))

    def of(examples: list[Example]) -> Scored:
        originals = [example for example in examples if not example.utterance.is_copy]
        chosen = sample(originals, min(_TUNING_FRAMES, _TUNING_SCORES / hmms.num_units))
        return list(in_parallel(one, chosen))

    with placed(acoustic.eval(), run.device):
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

    def misfit(item: Item) -> list[float]:
        return [found.misfit for found in forced(item[0]).search(item[1].copy, hmms)]

    spelled = [item for item in data if all(word in hmms.lexicon for word in item[0])]
    misfits = [*itertools.chain(*ranks.mapped(misfit, spelled))]
    usual = statistics.fmean(misfits) if misfits else decoder.usual_misfit
    return decoder.replace(beam=beam, lm_scale=scale, usual_misfit=usual)


def error_rate(decoder: SentenceDecoder, hmms: HmmSet, data: Scored) -> float:
    def result(item: Item) -> Result:
        heard = [word for best in decoder.sentences(item[1].copy, hmms)[:1] for word in best.words]
        return Result("", " ".join(item[0]), " ".join(heard))

    decoder.prepare(hmms)
    return score(ranks.mapped(result, data)).wer


class SentenceLists:
    """Each utterance's N-best sentences, which any weights can rank again without a search."""

    def __init__(self, hmms: HmmSet, data: Scored) -> None:
        self.hmms, self.data = hmms, data
        # The acoustic score, the language's, the number of words, and the errors.
        self.lists: list[dict[str, tuple[float, float, int, int]]] = [{} for _ in data]

    def extend(self, decoder: Dictation, count: int = _LISTED) -> None:
        """With the sentences that are best under its weights."""
        states = min(decoder.max_active, _LISTING_ACTIVE)
        lister = decoder.replace(n_best=count, max_active=states)

        def listed(item: Item) -> dict[str, tuple[float, float, int, int]]:
            rows = {}
            for total, words in lister.sentences(item[1].copy, self.hmms):
                language = lister.lm.log_probability([self.hmms.word_index[w] for w in words])
                total += lister.word_penalty * len(words) - lister.lm_scale * language
                errors = Result("", " ".join(item[0]), text := " ".join(words)).errors
                rows[text] = total, language, len(words), errors
            return rows

        lister.prepare(self.hmms)
        for known, rows in zip(self.lists, ranks.mapped(listed, self.data), strict=True):
            known |= rows

    def error_rate(self, decoder: SentenceDecoder) -> float:
        weights, errors = (1, decoder.lm_scale, -decoder.word_penalty, 0), 0.0
        for rows, (words, _) in zip(self.lists, self.data, strict=True):
            table = np.array([*rows.values()] or [(0, 0, 0, len(words))])
            errors += table[(table @ weights).argmax(), -1]
        return 100 * errors / sum(len(words) for words, _ in self.data)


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

    def at(point: Point) -> SentenceDecoder:
        return decoder.replace(
            lm_scale=round(unit * _SCALE_STEP ** point[0], 2) if lm_scale is None else lm_scale,
            word_penalty=round(unit * point[1], 2) if word_penalty is None else word_penalty,
        )

    steps = ([0, -1, 1] if given is None else [0] for given in (lm_scale, word_penalty))
    moves = [move for move in itertools.product(*steps) if not all(move)]

    def downhill(best: Point, judge: Callable[[SentenceDecoder], float], most: int) -> Point:
        tried: dict[Point, float] = {}
        for _ in range(most):
            near = [(best[0] + a, best[1] + b) for a, b in moves]
            tried |= {point: judge(at(point)) for point in near if point not in tried}
            previous, best = best, min(near, key=tried.__getitem__)
            journal.log("dev_wer", tried[best])
            if best == previous:
                break
        return best

    best, is_free = (0, 0), dev and len(moves) > 1
    if is_free and isinstance(decoder, Dictation) and len(hmms.words) > _LARGE_VOCABULARY:
        lists = SentenceLists(hmms, dev)
        for _ in range(_LISTINGS):  # lists say little about weights far from their own
            lists.extend(cast(Dictation, at(best)))
            if best == (best := downhill(best, lists.error_rate, _MAX_MOVES // _LISTINGS)):
                break
    elif is_free:
        best = downhill(best, partial(error_rate, hmms=hmms, data=dev), _MAX_MOVES)
    chosen = at(best)
    journal.say(f"  lm_scale {chosen.lm_scale}, word_penalty {chosen.word_penalty}")
    return chosen
