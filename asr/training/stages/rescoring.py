"""The stage that stores Whisper with a model, as its second pass."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
from numpy import ndarray
from scipy.optimize import minimize
from scipy.special import expit

from asr.errors import AsrError
from asr.features.cache import Example
from asr.recognition.disputes import WEIGHTS, Leads
from asr.recognition.model_scorer import ModelScorer
from asr.recognition.recognizer import Recognizer
from asr.scoring.error_rates import Result
from asr.support.devices import placed
from asr.text.normalisation import normalise
from asr.training import ranks
from asr.training.moments import sample
from asr.training.run import Run

_DEV_SECONDS = 600.0
# Towards the usual weights, since dev data has few disputes and few speakers. The first two leads
# are several times larger than the others, and so is the effect of their weights.
_PULLS = np.array(Leads(sound=2.0, language=2.0, unknown=0.1, bias=0.1))
_SOFTNESS = 2.0  # nats


def rescore_with_whisper(
    recognizer: Recognizer,
    run: Run,
    language: str | None,
    name: str = "openai/whisper-base",
    candidates: int = 20,
    weight: float = 1.0,
    leads: Sequence[float] | None = None,
    required: bool = True,
) -> Recognizer:
    """Exactly as in conf/model/rescore/whisper.yaml, which explains the arguments."""
    if leads is not None and len(leads) != len(WEIGHTS):
        raise AsrError(f"model.rescore.leads must be {len(WEIGHTS)} numbers, not {leads}.")
    spoken = recognizer if language == recognizer.language else recognizer.speaking(language)
    try:
        both = spoken.with_second_pass(name, candidates=candidates, weight=weight, leads=leads)
    except AsrError as error:
        if required:
            raise
        run.journal.note(f"The model has no second pass. {error}")
        return recognizer
    if leads is not None or not both.takes_open_speech or not both.rescorer:
        return both
    dev = sample([e for e in run.dev if not e.utterance.is_copy], _DEV_SECONDS / both.front_end.hop)
    both.prepare()
    with placed(both, run.device):
        found = ranks.mapped(lambda example: [*_outcomes(both, example)], dev)
    if not (rows := [row for own in found for row in own]):
        return both
    tuned = fitted_leads(np.array(rows)).round(2).tolist()
    run.journal.say(f"  leads {tuned}, from {len(rows)} disputes")
    return both.replace(rescorer=both.rescorer.replace(leads=tuned))


def _outcomes(recognizer: Recognizer, example: Example) -> Iterator[list[float]]:
    """For each dispute: the errors that the first pass saves, Whisper's score, and the `Leads`."""
    pipeline, sound = recognizer.pipeline, recognizer.front_end.read(example.utterance)
    second, clip = (
        pipeline.second_pass,
        cast(ModelScorer, pipeline.scorer).of(sound, example.frames),
    )
    found = pipeline.hypotheses(clip)
    if not (found and second and second.dictation and len(sound.samples)):
        return
    if not (heard := second.heard(clip.samples, second.frames(clip))):
        return
    disputes = second.dictation.disputes(clip, found[0], heard)

    def errors(changed: int | None) -> int:
        words = disputes.words([index == changed for index in range(len(disputes.found))])
        texts = example.utterance.text, " ".join(words)
        spoken = (normalise(text, heard.language or "letters").replace("-", " ") for text in texts)
        return Result("", next(spoken), next(spoken)).errors

    for index, dispute in enumerate(disputes.found):
        yield [errors(None) - errors(index), dispute.whisper, *dispute.leads]


def fitted_leads(rows: ndarray) -> ndarray:
    """The weights that are expected to save the most errors, given rows of `_outcomes`.

    A dispute costs at most its own errors. Under a regression, one far on the wrong side would
    outweigh all the others.
    """
    saved, whisper, leads = rows[:, 0], rows[:, 1], rows[:, 2:]

    def loss(weights: ndarray) -> tuple[float, ndarray]:
        won, moved = expit((whisper + leads @ weights) / _SOFTNESS), weights - WEIGHTS
        slopes = (saved * won * (1 - won)) @ leads / _SOFTNESS
        return _PULLS @ moved**2 - saved @ won, 2 * _PULLS * moved - slopes

    return minimize(loss, WEIGHTS, jac=True, bounds=[(0, None)] * 3 + [(None, None)]).x
