"""Decoding a set of utterances and scoring the result."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, cast

from torch import Tensor

from asr.data.utterance import Utterance
from asr.decoding.adaptation import Speech
from asr.decoding.continuous import SentenceDecoder
from asr.errors import AsrError
from asr.features.cache import Example, cached_features
from asr.recognition.recognizer import Recognizer
from asr.recognition.transcript import Transcript
from asr.scoring.calibration import Confidences
from asr.scoring.error_rates import Result, by_speaker, outside, score
from asr.support.progress import track
from asr.support.threads import in_parallel
from asr.text.transcripts import scored_words
from asr.training import ranks
from asr.training.journal import Journal


@dataclass(frozen=True)
class Evaluation:
    results: list[Result]
    decode_seconds: float  # from features to words
    audio_seconds: float
    audio_bytes: int  # tells apart test sets whose files have the same names
    confidences: Confidences
    utterances: Sequence[Utterance]
    unknown: dict[str, int]  # the counts of words outside the vocabulary

    def metrics(self) -> dict[str, Any]:
        times = {"decode_seconds": self.decode_seconds, "audio_seconds": self.audio_seconds}
        sizes = {"audio_bytes": self.audio_bytes, "out_of_vocabulary": sum(self.unknown.values())}
        speakers = {"speakers": {name: own.wer for name, own in by_speaker(self.results).items()}}
        return asdict(score(self.results)) | self.confidences.metrics() | times | sizes | speakers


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
    results = [_result(recognizer, *pair) for pair in zip(utterances, heard, strict=True)]
    impostors = recognizer.calibration.impostors if recognizer.calibration else ()
    confidences = Confidences.of(
        results, [result.confidences for result in results], threshold, impostors
    )
    seconds, size = total_frames * recognizer.front_end.hop, sum(map(_file_size, utterances))
    known = recognizer.hmms and recognizer.decoder.vocabulary(recognizer.hmms)
    unknown = outside(results, _scored(recognizer, " ".join(known))) if known else {}
    totals = elapsed, seconds, size
    return Evaluation(results, *totals, confidences, utterances, unknown) if results else None


def _turns(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    features: Sequence[Tensor | AsrError],
    journal: Journal,
) -> Iterator[tuple[Recognizer, list[int]]]:
    """Recognisers with this rank's utterances: one for each speaker, if the recipe adapts."""
    adapts = recognizer.adaptation is not None and recognizer.adaptation.by_speaker
    groups = defaultdict(list)
    for index, utterance in enumerate(utterances):
        groups[utterance.speaker if adapts else ""].append(index)
    unnamed = groups.pop("", [])
    yield recognizer, [unnamed[place] for place in ranks.own(len(unnamed))]
    if speakers := [*groups.values()]:
        journal.note("Adapted to each named speaker's recordings, without their transcripts.")
    for indices in (speakers[place] for place in ranks.own(len(speakers))):
        own = (features[index] for index in indices)
        yield recognizer.adapted([Speech(f) for f in own if isinstance(f, Tensor)]), indices


def _result(recognizer: Recognizer, utterance: Utterance, heard: Transcript) -> Result:
    hmms, said = recognizer.hmms, utterance.words
    if hmms and (phones := recognizer.decoder.expected(said, hmms)) is not said:
        reference, words = phones, [(word.word, word.confidence) for word in heard.words]
    else:
        reference = _scored(recognizer, utterance.text)
        words = [(w, own.confidence) for own in heard.words for w in _scored(recognizer, own.word)]
    texts = " ".join(reference), " ".join(word for word, _ in words)
    path = utterance.listed_as or str(utterance.path)
    return Result(path, *texts, utterance.speaker, [confidence for _, confidence in words])


def _scored(recognizer: Recognizer, text: str) -> list[str]:
    """An isolated word is a label, even if it is a number."""
    takes_sentences = isinstance(recognizer.decoder, SentenceDecoder)
    return scored_words(text, recognizer.language if takes_sentences else None)


def _file_size(utterance: Utterance) -> int:
    with contextlib.suppress(OSError, ValueError):
        return utterance.path.stat().st_size
    return 0
