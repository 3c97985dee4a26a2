"""Decoding a set of utterances and scoring the result."""

import contextlib
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.cache import cached_features
from asr.progress import track
from asr.recognizer import Recognizer
from asr.scoring.error_rates import Result, score
from asr.training.journal import Journal


@dataclass(frozen=True)
class Evaluation:
    results: list[Result]
    decode_seconds: float  # from features to words
    audio_seconds: float
    audio_bytes: int  # tells apart test sets whose files have the same names

    def metrics(self) -> dict[str, Any]:
        times = {"decode_seconds": self.decode_seconds, "audio_seconds": self.audio_seconds}
        return asdict(score(self.results)) | times | {"audio_bytes": self.audio_bytes}


def evaluate(
    recognizer: Recognizer, utterances: Sequence[Utterance], journal: Journal
) -> Evaluation | None:
    """Decode each utterance on its own. One that fails counts as wrong; None if there are none."""
    for utterance in utterances:
        if not utterance.words:
            journal.note(f"Not scored: {utterance} has an empty transcript.")
    utterances = [utterance for utterance in utterances if utterance.words]
    features = cached_features(recognizer.front_end, utterances)
    results, total_frames, start = [], 0, time.perf_counter()
    for utterance, frames in zip(utterances, track(features, "Decoding"), strict=True):
        try:
            if isinstance(frames, AsrError):
                raise frames
            text = recognizer.decode(frames, utterance).text
            total_frames += len(frames)
        except AsrError as error:
            journal.note(f"Counted as wrong: {error}")
            text = ""
        results.append(Result(utterance.listed_as or str(utterance.path), utterance.text, text))
    elapsed = time.perf_counter() - start
    seconds, size = total_frames * recognizer.front_end.hop, sum(map(_file_size, utterances))
    return Evaluation(results, elapsed, seconds, size) if results else None


def _file_size(utterance: Utterance) -> int:
    with contextlib.suppress(OSError, ValueError):
        return utterance.path.stat().st_size
    return 0
