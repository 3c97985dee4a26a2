"""Putting a model's modules behind the pipeline's interfaces."""

from collections.abc import Callable
from functools import partial

import torch
from numpy import ndarray

from asr.decoding.adaptation import Adaptation, Speech
from asr.decoding.base import Decoder
from asr.decoding.continuous import SentenceDecoder
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.rescoring import WhisperRescorer
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel
from asr.recognition.torch_scorer import Frames
from asr.recognition.transcript import Transcript, Word
from asr.support.devices import CPU, copied_to
from asr.tasks.catalogue import TASKS, Task
from asr.text.grammar.slots import Rules, understood


def search_of(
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


def second_pass_of(
    rescorer: WhisperRescorer, decoder: SentenceDecoder
) -> Callable[[ndarray, list[Hypothesis]], list[Hypothesis]]:
    @torch.no_grad()
    def ranked(samples: ndarray, found: list[Hypothesis]) -> list[Hypothesis]:
        return rescorer(torch.from_numpy(samples), found, decoder.lm_scale)[: decoder.n_best]

    return ranked


def meaning_of(
    task: Task | None, post_process: bool, rules: Rules | None
) -> Callable[[list[Word], float], Transcript]:
    return partial(_transcript, task, post_process, rules)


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
