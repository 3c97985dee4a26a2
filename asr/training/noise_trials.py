"""Decoding recordings in noise, under any weight of the sound without scoring them again."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from asr.data.utterance import Utterance
from asr.decoding.decision_fusion import DecisionFusion
from asr.errors import AsrError, complain
from asr.features.base import FrontEnd
from asr.features.cache import Example
from asr.features.lips.spoiling import Fault
from asr.media.noise import Level
from asr.models.fusion.multi_stream import FeatureFusion, MultiStream
from asr.models.fusion.stream_weights import SnrWeights
from asr.models.scoring import Scored
from asr.recognition.recognizer import Recognizer
from asr.scoring.error_rates import Result, score
from asr.support.progress import track


def examples_in_turn(
    front_end: FrontEnd, utterances: Sequence[Utterance], fault: Fault | None = None, seed: int = 0
) -> Iterator[Example | AsrError]:
    """Each utterance's frames or why it has none. Used once, they would only fill the cache.

    Args:
        fault: spoils each picture, in a way that follows from `seed`.
    """
    for index, utterance in enumerate(utterances):
        try:
            clip = front_end.read(utterance, cached=True)
            if fault and clip.mouths is not None and len(clip.mouths.times):
                random = np.random.default_rng([index, abs(seed)])
                clip = clip._replace(mouths=fault(clip.mouths, random))
            yield Example(utterance, front_end.frames_of([clip])[0], clip.start)
        except AsrError as error:
            yield error


class Trial:
    """One recording's (frames, dims), scored by both streams of a fused recogniser."""

    @torch.no_grad()
    def __init__(self, recognizer: Recognizer, frames: Tensor) -> None:
        self.hmms, acoustic = recognizer.hmm_parts()
        assert isinstance(acoustic, MultiStream)
        self.decoder, self.fusion = recognizer.decoder, acoustic
        self.scores = acoustic.streams(frames[None].to(recognizer.device))
        if isinstance(self.decoder, DecisionFusion):
            self.candidates = self.decoder.candidates(self.scores, self.hmms)

    @torch.no_grad()
    def text(self, weight: float | None = None) -> str:
        """The words under this weight of the sound, or else under the model's own."""
        scores = self.fusion.in_step(self.scores) if weight is None else self.scores
        weights = self.fusion.weight(scores, weight)
        if isinstance(self.decoder, DecisionFusion):
            found = self.decoder.ranked(self.candidates, float(weights.mean()))
        else:
            fused = self.fusion.fused(scores, weights)[0].cpu()
            found = self.decoder(fused, self.hmms, Scored(fused.numpy()))
        return " ".join(word.label for best in found[:1] for word in best.words)


def error_rates(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    snr: Level,
    fault: Fault | None = None,
    seed: int = 0,
) -> dict[str, float]:
    """The WER on recordings at this SNR, of each way in which the recogniser can listen.

    A recording that fails is named, and counts as wrong.
    """
    ways, recognizer = _ways(recognizer, snr), recognizer.replace(threshold=0.0).eval()
    results: dict[str, list[Result]] = {name: [] for name in ways}
    in_turn = examples_in_turn(recognizer.front_end, utterances, fault, seed)
    features = track(in_turn, f"SNR {snr}", len(utterances))
    for utterance, example in zip(utterances, features, strict=True):
        try:
            if isinstance(example, AsrError):
                raise example
            if isinstance(recognizer.acoustic, MultiStream):
                texts = [*map(Trial(recognizer, example.frames).text, ways.values())]
            else:
                texts = [recognizer.decode(example.frames, utterance).text]
        except AsrError as error:
            complain(f"Counted as wrong: {error}")
            texts = [""] * len(ways)
        for name, text in zip(ways, texts, strict=True):
            results[name].append(Result(str(utterance), utterance.text, text))
    return {name: score(found).wer for name, found in results.items()}


def _ways(recognizer: Recognizer, snr: Level) -> dict[str, float | None]:
    """Names, and the weight of the sound in each; None leaves it to the model."""
    fusion = recognizer.acoustic
    if not isinstance(fusion, MultiStream):
        return {"video" if recognizer.front_end.watches else "audio": None}
    if isinstance(fusion, FeatureFusion):
        return {"audio": 1.0, "fused": None}
    ways = {"audio": 1.0, "video": 0.0, "fused": None}
    if isinstance(fusion.weights, SnrWeights) and len(fusion.weights.snrs) > 1:
        ways["fused, SNR known"] = fusion.weights.at(snr)
    return ways
