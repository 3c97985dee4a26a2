"""Putting a model's modules behind the pipeline's interfaces."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import torch
from numpy import ndarray

from asr.decoding.adaptation import Adaptation, Speech
from asr.decoding.base import Decoder
from asr.decoding.continuous import SentenceDecoder
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.rescoring import WhisperRescorer
from asr.features.base import FrontEnd
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.base import AcousticModel
from asr.recognition.calibration import Calibration
from asr.recognition.confidence import standard
from asr.recognition.pipeline import Pipeline
from asr.recognition.torch_scorer import Frames, TorchScorer
from asr.recognition.transcript import Transcript, Word
from asr.support.devices import CPU, copied_to
from asr.tasks.catalogue import TASKS, Task
from asr.text.grammar.slots import Rules, understood


class Parts(Protocol):
    """As `Recognizer` holds and explains them."""

    front_end: FrontEnd
    decoder: Decoder
    hmms: HmmSet | None
    acoustic: AcousticModel | None
    task: Task | None
    post_process: bool
    adaptation: Adaptation | None
    bandwidth: float | None
    rescorer: WhisperRescorer | None
    rules: Rules | None
    calibration: Calibration | None
    threshold: float
    takes_any_sound: bool


def assembled(parts: Parts, searcher: Decoder) -> Pipeline:
    """`searcher` is the decoder, with as many sentences as a rescorer wants."""
    decoder, hmms = parts.decoder, parts.hmms
    scorer, steps = TorchScorer(parts.front_end, parts.acoustic), dict[str, Any]()
    if hmms and parts.acoustic and parts.front_end.block_frames:
        steps["follow"] = partial(decoder.follower, hmms)
        if grammar := decoder.grammar(hmms):
            steps["spotting"] = partial(grammar.spotting, hmms, scorer.hop)
            steps["is_wake_word"] = grammar.is_one_phrase
    if hmms and hmms.blank is not None:
        steps["blanks"] = hmms.units_of(SILENCE)
    if parts.rescorer and isinstance(decoder, SentenceDecoder):
        steps["second_pass"] = _second_pass(parts.rescorer, decoder)
    if parts.calibration:
        steps["calibration"] = parts.calibration.logistic
    elif hmms and has_grammar(decoder, hmms):
        steps["calibration"] = partial(standard, has_phones=hmms.speller is not None)
    return Pipeline(
        scorer,
        _search(searcher, hmms, parts.acoustic, parts.adaptation),
        partial(_transcript, parts.task, parts.post_process, parts.rules),
        parts.threshold,
        is_isolated=not decoder.takes_sentences,
        bandwidth=parts.bandwidth,
        takes_any_sound=parts.takes_any_sound,
        **steps,
    )


def has_grammar(decoder: Decoder, hmms: HmmSet | None) -> bool:
    """Whether it searches a graph of sentences, and neither open speech nor isolated words."""
    return bool(decoder.takes_sentences and hmms and decoder.grammar(hmms))


def _search(
    decoder: Decoder,
    hmms: HmmSet | None,
    acoustic: AcousticModel | None,
    adaptation: Adaptation | None,
) -> Callable[[Frames], list[Hypothesis]]:
    """With adaptation by file, each clip is searched with a model of its own."""

    @torch.no_grad()
    def search(clip: Frames) -> list[Hypothesis]:
        if adaptation and adaptation.by_file and acoustic:
            parts = hmms, copied_to(acoustic, CPU), decoder, clip.scorer.hop
            if own := adaptation([Speech(clip.frames)], *parts):
                return decoder(clip.frames, hmms, own.eval())
        return decoder.search_clip(clip, hmms, acoustic)

    return search


def _second_pass(
    rescorer: WhisperRescorer, decoder: SentenceDecoder
) -> Callable[[ndarray, list[Hypothesis]], list[Hypothesis]]:
    @torch.no_grad()
    def ranked(samples: ndarray, found: list[Hypothesis]) -> list[Hypothesis]:
        return rescorer(torch.from_numpy(samples), found, decoder.lm_scale)[: decoder.n_best]

    return ranked


def _transcript(
    name: Task | None, post_process: bool, rules: Rules | None, words: list[Word], score: float
) -> Transcript:
    task = name and TASKS[name]
    if task and post_process:
        kept = task.post_process([w.word for w in words], [w.confidence for w in words])
        words = [words[index] for index in kept]
    said = [word.word for word in words]
    intent, slots = understood(said, rules) if rules else (None, None)
    return Transcript(
        words, score, task.meaning(said) if task else None, intent=intent, slots=slots
    )
