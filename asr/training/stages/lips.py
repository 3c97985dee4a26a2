"""The stage that learns to read lips, from the alignments of a recogniser of sound."""

import copy
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import torch
from omegaconf import OmegaConf

from asr.data.noise import Level
from asr.errors import AsrError
from asr.features.lips.front_end import RELIABILITY_COLUMNS, VISIBLE, AudioVisualFrontEnd
from asr.hmm.hmm_set import HmmSet
from asr.hmm.product import product_hmms
from asr.models.base import AcousticModel
from asr.models.fusion.multi_stream import FeatureFusion, MultiStream, ProductStreams
from asr.models.fusion.stream_weights import SnrWeights
from asr.recognizer import Recognizer
from asr.training.batches import Alignment, Batches, align
from asr.training.run import Example, Run
from asr.training.settings import build
from asr.training.stages.lessons import Lesson

FusionKind = Literal["synchronous", "product", "features", "decision", "gate"]


def add_lips(
    recognizer: Recognizer,
    run: Run,
    features: dict[str, Any],
    learner: dict[str, Any] | None = None,
    stages: dict[str, Any] | None = None,
    fusion: FusionKind | None = None,
    asynchrony: int = 1,
    weight: float | None = None,
    snrs: Sequence[Level] = ("clean",),
    noise: str = "white",
) -> Recognizer:
    """Train a second model of the same HMM states, on video.

    Args:
        features: the settings of a video front end.
        learner: of what learns from a `Lesson`. Without one, the streams are trained apart.
        stages: of any other stages, which see only the video.
        fusion: how the streams are joined. With none, the result reads only lips.
        weight: of the sound, in emissions until they are tuned and in transitions. By default 0.5.
        snrs: with `noise`, what the learner hears in feature fusion.
    """
    audio, (hmms, acoustic) = recognizer.front_end, recognizer.hmm_parts()
    video = _built(features, "features", sample_rate=audio.sample_rate, hop=audio.hop)
    both, width = AudioVisualFrontEnd(audio, video), sum(audio.streams)
    joint = fusion == "features"
    train, dev = (_watched(examples, both, run) for examples in (run.train, run.dev))
    if not train:
        raise AsrError(
            "No training recording shows a face. "
            "For videos of only a mouth, set model.lips.features.tracker=cropped."
        )

    def seen(example: Example) -> Example:
        return example._replace(
            frames=example.frames[:, 0 if joint else width : -RELIABILITY_COLUMNS]
        )

    def taught(examples: list[Example]) -> list[Alignment]:
        whole = dict(examples)
        heard = [Example(utterance, frames[:, :width]) for utterance, frames in examples]
        aligned = align(recognizer, Batches(heard, hmms, run), run)
        return [Alignment(Example(u, whole[u]), units) for (u, _), units in aligned]

    reader = recognizer.replace(front_end=video, hmms=copy.deepcopy(hmms), acoustic=None)
    own_run = replace(run, train=[*map(seen, train)], dev=[*map(seen, dev)])
    if learner:
        lesson = Lesson(taught(train), taught(dev))
        lesson = lesson.in_noise(both, snrs, noise, run.seed) if joint else lesson
        lesson = Lesson(*([Alignment(seen(e), units) for e, units in part] for part in lesson))
        reader = _built(learner, "learner")(reader, own_run, lesson)
    reader = _through(stages or {}, reader, own_run)
    if fusion is None:
        run.train, run.dev = own_run.train, own_run.dev
        return reader

    run.train, run.dev = train, dev
    hmms, fused = _fused((hmms, acoustic), reader.hmm_parts(), width, fusion, asynchrony, weight)
    return recognizer.replace(front_end=both, hmms=hmms, acoustic=fused)


def _built(settings: dict[str, Any], name: str, **arguments: Any) -> Any:
    return build(OmegaConf.create(settings), f"model.lips.{name}", **arguments)


def _watched(examples: list[Example], both: AudioVisualFrontEnd, run: Run) -> list[Example]:
    """The audio-visual frames of those recordings that show a face."""
    utterances = [utterance for utterance, _ in examples if not utterance.is_copy]
    kept = []
    for example in run.examples(both, utterances):
        if example.frames[:, VISIBLE].mean() > 0.5:
            kept.append(example)
        else:
            run.skip(example.utterance, f"{example.utterance} shows no face to learn lips from.")
    return kept


def _through(stages: dict[str, Any], reader: Recognizer, run: Run) -> Recognizer:
    outer = run.journal.stage
    for name, settings in stages.items():
        if settings:
            run.journal.stage = f"{outer}.{name}"
            torch.manual_seed(zlib.crc32(f"{run.seed} {run.journal.stage}".encode()))
            stage: Callable[..., Recognizer] = _built(settings, f"stages.{name}", _partial_=True)
            reader = stage(reader, run)
    run.journal.stage = outer
    return reader


def _fused(
    heard: tuple[HmmSet, AcousticModel],
    seen: tuple[HmmSet, AcousticModel],
    width: int,
    kind: FusionKind,
    asynchrony: int,
    weight: float | None,
) -> tuple[HmmSet, MultiStream]:
    if weight is None:
        weight = 0.0 if kind == "features" else 0.5
    parts = heard[1], seen[1], width, SnrWeights.fixed(weight)
    hmms, pairs = product_hmms(heard[0], seen[0], weight, asynchrony if kind == "product" else 0)
    if kind == "product":
        return hmms, ProductStreams(*parts, pairs)
    return hmms, FeatureFusion(*parts) if kind == "features" else MultiStream(*parts)
