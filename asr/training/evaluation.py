"""Decoding a set of utterances and scoring the result."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from torch import Tensor

from asr.data.utterance import Utterance
from asr.decoding.adaptation import Speech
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
    """Decode the utterances. One that fails counts as wrong; None if there are none."""
    for utterance in utterances:
        if not utterance.words:
            journal.note(f"Not scored: {utterance} has an empty transcript.")
    utterances = [utterance for utterance in utterances if utterance.words]
    features = cached_features(recognizer.front_end, utterances)
    texts, total_frames, start = [""] * len(utterances), 0, time.perf_counter()
    turns = _turns(recognizer, utterances, features, journal)
    for _, (index, listener) in zip(track(utterances, "Decoding"), turns, strict=True):
        utterance, frames = utterances[index], features[index]
        try:
            if isinstance(frames, AsrError):
                raise frames
            texts[index] = listener.decode(frames, utterance).text
            total_frames += len(frames)
        except AsrError as error:
            journal.note(f"Counted as wrong: {error}")
    elapsed = time.perf_counter() - start
    results = [
        Result(utterance.listed_as or str(utterance.path), utterance.text, text)
        for utterance, text in zip(utterances, texts, strict=True)
    ]
    seconds, size = total_frames * recognizer.front_end.hop, sum(map(_file_size, utterances))
    return Evaluation(results, elapsed, seconds, size) if results else None


def _turns(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    features: Sequence[Tensor | AsrError],
    journal: Journal,
) -> Iterator[tuple[int, Recognizer]]:
    """Each utterance's index and its recogniser, adapted to its speaker if the recipe says so."""
    by_speaker = recognizer.adaptation is not None and recognizer.adaptation.by_speaker
    groups = defaultdict(list)
    for index, utterance in enumerate(utterances):
        groups[utterance.speaker if by_speaker else ""].append(index)
    for speaker, indices in groups.items():
        listener = recognizer
        if speaker:
            journal.note("Adapted to each named speaker's recordings, without their transcripts.")
            own = (features[index] for index in indices)
            listener = recognizer.adapted([Speech(f) for f in own if isinstance(f, Tensor)])
        yield from ((index, listener) for index in indices)


def _file_size(utterance: Utterance) -> int:
    with contextlib.suppress(OSError, ValueError):
        return utterance.path.stat().st_size
    return 0
