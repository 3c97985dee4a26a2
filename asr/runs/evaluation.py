"""Decoding a set of utterances and scoring the result."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, cast

from torch import Tensor

from asr.compiled import in_parallel
from asr.data.utterance import Utterance
from asr.decoding.adaptation import Speech
from asr.errors import AsrError
from asr.features.cache import Example, cached_features
from asr.progress import track
from asr.recognizer import Recognizer
from asr.scoring.calibration import Confidences
from asr.scoring.error_rates import Result, score
from asr.training import ranks
from asr.training.journal import Journal
from asr.transcript import Transcript


@dataclass(frozen=True)
class Evaluation:
    results: list[Result]
    decode_seconds: float  # from features to words
    audio_seconds: float
    audio_bytes: int  # tells apart test sets whose files have the same names
    confidences: Confidences

    def metrics(self) -> dict[str, Any]:
        times = {"decode_seconds": self.decode_seconds, "audio_seconds": self.audio_seconds}
        sizes = {"audio_bytes": self.audio_bytes}
        return asdict(score(self.results)) | self.confidences.metrics() | times | sizes


def evaluate(
    recognizer: Recognizer, utterances: Sequence[Utterance], journal: Journal
) -> Evaluation | None:
    """Score the best guesses, whatever the threshold. None if there are no utterances."""
    threshold, recognizer = recognizer.threshold, recognizer.replace(threshold=0.0).eval()
    for utterance in utterances:
        if not utterance.words:
            journal.note(f"Not scored: {utterance} has an empty transcript.")
    utterances = [utterance for utterance in utterances if utterance.words]
    found = cached_features(recognizer.front_end, utterances)
    features = [each.frames if isinstance(each, Example) else each for each in found]
    heard, total_frames, start = [Transcript([])] * len(utterances), 0, time.perf_counter()

    def decoded(listener: Recognizer, index: int) -> Transcript | AsrError:
        try:
            if isinstance(frames := features[index], AsrError):
                raise frames
            return listener.decode(frames, utterances[index])
        except AsrError as error:
            return error

    recognizer.prepare()
    turns = _turns(recognizer, utterances, features, journal)
    own = (
        pair
        for listener, indices in turns
        for pair in zip(indices, in_parallel(partial(decoded, listener), indices), strict=True)
    )
    outcomes = ranks.merged(dict(track(own, "Decoding", len(ranks.own(len(utterances))))))
    for index, outcome in sorted(outcomes.items()):
        if isinstance(outcome, AsrError):
            journal.note(f"Counted as wrong: {outcome}")
        else:
            heard[index], total_frames = outcome, total_frames + len(cast(Tensor, features[index]))
    elapsed = time.perf_counter() - start
    results = [
        Result(u.listed_as or str(u.path), _reference(recognizer, u), transcript.text)
        for u, transcript in zip(utterances, heard, strict=True)
    ]
    impostors = recognizer.calibration.impostors if recognizer.calibration else ()
    values = [[word.confidence for word in transcript.words] for transcript in heard]
    confidences = Confidences.of(results, values, threshold, impostors)
    seconds, size = total_frames * recognizer.front_end.hop, sum(map(_file_size, utterances))
    return Evaluation(results, elapsed, seconds, size, confidences) if results else None


def _turns(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    features: Sequence[Tensor | AsrError],
    journal: Journal,
) -> Iterator[tuple[Recognizer, list[int]]]:
    """Recognisers with this rank's utterances: one for each speaker, if the recipe adapts."""
    by_speaker = recognizer.adaptation is not None and recognizer.adaptation.by_speaker
    groups = defaultdict(list)
    for index, utterance in enumerate(utterances):
        groups[utterance.speaker if by_speaker else ""].append(index)
    unnamed = groups.pop("", [])
    yield recognizer, [unnamed[place] for place in ranks.own(len(unnamed))]
    if speakers := [*groups.values()]:
        journal.note("Adapted to each named speaker's recordings, without their transcripts.")
    for indices in (speakers[place] for place in ranks.own(len(speakers))):
        own = (features[index] for index in indices)
        yield recognizer.adapted([Speech(f) for f in own if isinstance(f, Tensor)]), indices


def _reference(recognizer: Recognizer, utterance: Utterance) -> str:
    hmms = recognizer.hmms
    return " ".join(recognizer.decoder.expected(utterance.words, hmms)) if hmms else utterance.text


def _file_size(utterance: Utterance) -> int:
    with contextlib.suppress(OSError, ValueError):
        return utterance.path.stat().st_size
    return 0
