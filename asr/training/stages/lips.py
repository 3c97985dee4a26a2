"""The stage that learns to read lips, from the alignments of a recogniser of sound."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from asr.data.sources import video_file
from asr.errors import AsrError
from asr.features.cache import Example
from asr.features.lips.front_end import (
    RELIABILITY_COLUMNS,
    VISIBLE,
    AudioVisualFrontEnd,
    check_sound,
)
from asr.hmm.hmm_set import HmmSet
from asr.hmm.product import product_hmms
from asr.media.noise import Level
from asr.media.video import has_picture
from asr.models.base import AcousticModel
from asr.models.fusion.multi_stream import FeatureFusion, MultiStream, ProductStreams
from asr.models.fusion.stream_weights import SnrWeights
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Alignment, Alignments, Batches, align
from asr.training.copies import in_noise
from asr.training.recipe import build_stages, run_stages
from asr.training.run import Run
from asr.training.settings import build

FusionKind = Literal["reliability", "synchronous", "product", "features", "decision", "gate"]


def check_video(recognizer: Recognizer, run: Run) -> Recognizer:
    """Say now, and not once the sound is learned, if lips cannot be added to it."""
    check_sound(recognizer.front_end)
    if not any(has_picture(video_file(utterance)) for utterance, _ in run.train):
        raise AsrError(
            "This model learns to read lips, but no training recording has a picture. Give it "
            "videos with data.root=DIR, or choose a model of sound alone."
        )
    return recognizer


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
        learner: of what learns from the sound's alignments. Without one, streams train apart.
        stages: of any other stages, which see only the video.
        fusion: how the streams are joined. With none, the result reads only lips.
        weight: of the sound, in emissions until they are tuned and in transitions. By default 0.5.
        snrs: with `noise`, what the learner hears in feature fusion.
    """
    audio, (hmms, acoustic) = recognizer.front_end, recognizer.hmm_parts()
    video = build(features, "model.lips.features", sample_rate=audio.sample_rate, hop=audio.hop)
    both, width = AudioVisualFrontEnd(audio, video), audio.dims
    joint = fusion == "features"
    train, dev = (_watched(examples, both, run) for examples in (run.train, run.dev))
    if not train:
        raise AsrError(
            "No training recording shows a face. "
            "For videos of only a mouth, set model.lips.features.tracker=cropped."
        )

    def seen(example: Example) -> Example:
        return replace(
            example, frames=example.frames[:, 0 if joint else width : -RELIABILITY_COLUMNS]
        )

    def aligned(examples: list[Example]) -> list[Alignment]:
        whole = {example.utterance: example for example in examples}
        heard = [replace(example, frames=example.frames[:, :width]) for example in examples]
        found = align(recognizer, Batches(heard, hmms, run), run)
        return [Alignment(whole[example.utterance], units) for example, units in found]

    reader = recognizer.replace(front_end=video, hmms=copy.deepcopy(hmms), acoustic=None)
    own_run = replace(run, train=[*map(seen, train)], dev=[*map(seen, dev)])
    if learner:
        heard = Alignments(aligned(train), aligned(dev))
        heard = in_noise(heard, both, hmms, run, snrs, noise) if joint else heard
        shown = Alignments(*([Alignment(seen(e), units) for e, units in part] for part in heard))
        reader = build(learner, "model.lips.learner")(reader, own_run, shown)
    reader = run_stages(build_stages(stages or {}, "model.lips.stages"), reader, own_run)
    if fusion is None:
        run.train, run.dev = own_run.train, own_run.dev
        return reader

    run.train, run.dev = train, dev
    hmms, fused = _fused((hmms, acoustic), reader.hmm_parts(), width, fusion, asynchrony, weight)
    return recognizer.replace(front_end=both, hmms=hmms, acoustic=fused)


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
