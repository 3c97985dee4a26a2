"""The last stage of every recipe: calibrating confidences, so that the model can reject."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import torch
from numpy import ndarray
from scipy.optimize import minimize
from scipy.special import expit

from asr.data.impostors import impostors
from asr.decoding.continuous import OnePass
from asr.errors import AsrError
from asr.features.cache import Example
from asr.features.framing import Clip
from asr.features.pretrained.encoder import is_pretrained
from asr.recognition.calibration import Calibration
from asr.recognition.confidence import SIGNS, Logistic, evidence, threshold_of
from asr.recognition.model_scorer import ModelScorer
from asr.recognition.recognizer import Recognizer
from asr.scoring.error_rates import right_words
from asr.support.devices import placed
from asr.training import ranks
from asr.training.moments import sample
from asr.training.run import Run

_IMPOSTOR_SHARE, _IMPOSTOR_WEIGHT = 0.3, 0.2  # beside the real speech's sound, and its words
_PENALTY = 0.3  # on each weight's square
# How far towards the impostors a stranger may lie in each column. All states suit such a voice
# less, so the scores fall more than their differences.
_STRANGENESS = np.array([0.4, 0.7, 0.4, 0.7, 0.4, 0.7])
_MANY_VOICES, _AMONG_MANY = 20, 0.4  # in training; the share of that way which is then left
_SHARPENINGS = np.linspace(1, 3, 9)


def calibrate(
    recognizer: Recognizer,
    run: Run,
    threshold: float | None = None,
    seconds: float = 240.0,
    rejection: float | Literal["auto"] | None = "auto",
    clip_odds: float = 0.0,
) -> Recognizer:
    """Exactly as in conf/train.yaml, which explains the arguments, and `Recognizer` the last."""
    recognizer = recognizer.replace(clip_odds=clip_odds) if clip_odds else recognizer
    plain = recognizer.replace(rescorer=None).eval()
    if threshold is None:
        threshold = (
            plain.decoder.default_threshold if rejection == "auto" else threshold_of(rejection)
        )
    if run.synthetic and _is_pretrained_grammar(plain):  # it is for real voices, and has heard none
        return recognizer.replace(threshold=threshold)
    pipeline, scorer = plain.pipeline, ModelScorer(plain.front_end, plain.acoustic)
    dev, train = ([e for e in part if not e.utterance.is_copy] for part in (run.dev, run.train))
    spoken = sample(dev or train, seconds / plain.front_end.hop)
    heard = sample(spoken, _IMPOSTOR_SHARE * seconds / plain.front_end.hop)
    others = [] if plain.front_end.watches else impostors([e.utterance for e in heard])
    false = [e for e in run.features(plain.front_end, others) if isinstance(e, Example)]

    def judged(example: Example) -> tuple[ndarray, list[bool]]:
        said: Sequence[str] = example.utterance.words
        clip = scorer.of(Clip(torch.empty(0), example.start), example.frames)  # from the cache
        for best in pipeline.hypotheses(clip)[:1]:
            said = plain.decoder.expected(said, plain.hmms) if plain.hmms else said
            return evidence(best), right_words(said, [word.label for word in best.words])
        return np.empty((0, len(SIGNS))), []

    plain.prepare()
    with placed(plain, run.device):
        judgements = ranks.mapped(judged, spoken + false)
    own_rows, marks = zip(*judgements[: len(spoken)], strict=True)
    words, right = np.concatenate(own_rows), np.concatenate(marks).astype(bool)
    if right.sum() < 2:
        run.journal.note("Too few words came out right to calibrate confidences or to reject.")
        return recognizer
    false_rows = [own for own, _ in judgements[len(spoken) :]]
    known = {e.utterance.speaker for e in train}
    strangers = {e.utterance.speaker for e in dev} - known
    strangeness = 0.0 if len(strangers) > 1 else _AMONG_MANY if len(known) >= _MANY_VOICES else 1.0
    rows = np.concatenate([words[:0], *false_rows])
    found = fitted(words, right, rows, 1.0 if run.synthetic else strangeness)
    refused = [
        round(float(found.probabilities(r).mean()), 3) if len(r) else 0.0 for r in false_rows
    ]
    return recognizer.replace(calibration=Calibration(*found, refused), threshold=threshold)


def _is_pretrained_grammar(recognizer: Recognizer) -> bool:
    return is_pretrained(recognizer.front_end) and isinstance(recognizer.decoder, OnePass)


def fitted(words: ndarray, right: ndarray, false: ndarray, strangeness: float) -> Logistic:
    """From (words, columns) `evidence`, which of them are right, and that of impostors' words.

    Args:
        strangeness: from 0 to 1, of speakers who are imagined between the words and the impostors.
    """
    if not np.isfinite(everything := np.concatenate([words, false])).all():
        raise AsrError("The model's scores are not all numbers, so it cannot be calibrated.")
    centres, scales = words[right].mean(0), words[right].std(0) + 0.1 * everything.std(0) + 1e-6
    weights = np.r_[np.ones(len(words)), np.full(len(false), _IMPOSTOR_WEIGHT * len(words))]
    weights[len(words) :] /= len(false)
    is_right = np.r_[right, np.zeros(len(false))]
    if len(false) and strangeness:
        random = np.random.default_rng(0)
        towards = false[random.integers(len(false), size=len(words))] - words
        imagined = words + random.random((len(words), 1)) * strangeness * _STRANGENESS * towards
        everything, weights[: len(words)] = np.concatenate([everything, imagined]), 0.5
        weights, is_right = np.r_[weights, weights[: len(words)]], np.r_[is_right, right]
    model = Logistic(centres.tolist(), scales.tolist(), [], 0.0)
    inputs = np.c_[model.standardised(everything), np.ones(len(everything))]
    targets = is_right * (1 - 1 / (right.sum() + 2))  # no number of right words proves certainty
    penalties = np.r_[np.full(len(SIGNS), _PENALTY), 0]

    def loss(values: ndarray) -> tuple[float, ndarray]:
        logits = inputs @ values
        errors = weights * (expit(logits) - targets)
        total = weights @ (np.logaddexp(0, logits) - targets * logits) + penalties @ values**2
        return total, errors @ inputs + 2 * penalties * values

    bounds = [(0 if sign > 0 else None, 0 if sign < 0 else None) for sign in (*SIGNS, 0)]
    values = minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds).x
    # The impostors have placed the boundary. How sure to be on each side is for real words to say.
    chances = expit(_SHARPENINGS[:, None] * (inputs[: len(words)] @ values))
    *found, bias = (values * _SHARPENINGS[np.square(chances - right).sum(1).argmin()]).tolist()
    return model._replace(weights=found, bias=bias)
