"""Decoding a set of utterances and scoring the result."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.decoding.adaptation import Speech
from asr.errors import AsrError
from asr.features.cache import Example, cached_features
from asr.media.audio import duration_of
from asr.recognition.assembly import writes
from asr.recognition.recognizer import Recognizer
from asr.recognition.recordings import Transcriber
from asr.recognition.transcript import Transcript
from asr.scoring.calibration import Confidences
from asr.scoring.error_rates import Result, by_speaker, outside, score
from asr.support.progress import track
from asr.text.transcripts import scored_words
from asr.training import ranks
from asr.training.journal import Journal


@dataclass(frozen=True)
class Evaluation:
    results: list[Result]  # a rejection has no words
    guesses: list[Result]  # it has its best guess
    decode_seconds: float  # from files to words
    audio_seconds: float
    audio_bytes: int  # tells apart test sets whose files have the same names
    confidences: Confidences
    utterances: Sequence[Utterance]
    unknown: dict[str, int]  # the counts of words outside the vocabulary

    def metrics(self) -> dict[str, Any]:
        times = {"decode_seconds": self.decode_seconds, "audio_seconds": self.audio_seconds}
        sizes = {"audio_bytes": self.audio_bytes, "out_of_vocabulary": sum(self.unknown.values())}
        speakers = {"speakers": {name: own.wer for name, own in by_speaker(self.results).items()}}
        rates = asdict(score(self.results)) | {"best_guess_wer": score(self.guesses).wer}
        return rates | self.confidences.metrics() | times | sizes | speakers


def evaluate(
    recognizer: Recognizer, utterances: Sequence[Utterance], journal: Journal
) -> Evaluation | None:
    """Score what `transcribe` gives. None if there are no utterances."""
    for utterance in utterances:
        if not utterance.words:
            journal.note(f"Not scored: {utterance} has an empty transcript.")
    if not (utterances := [utterance for utterance in utterances if utterance.words]):
        return None
    recognizer = recognizer.eval()
    recognizer.prepare()
    heard, start = [Transcript([])] * len(utterances), time.perf_counter()
    own = (
        pair
        for listener, indices in _turns(recognizer, utterances, journal)
        for pair in zip(indices, _heard(listener, [utterances[i] for i in indices]), strict=True)
    )
    outcomes = ranks.merged(dict(track(own, "Decoding", len(ranks.own(len(utterances))))))
    elapsed, seconds = time.perf_counter() - start, 0.0
    for index, outcome in sorted(outcomes.items()):
        if isinstance(outcome, AsrError):
            journal.note(f"Counted as wrong: {outcome}")
        else:
            heard[index], seconds = outcome, seconds + _seconds(utterances[index], outcome)
    results = [result_of(recognizer, *pair) for pair in zip(utterances, heard, strict=True)]
    guesses = [
        result_of(recognizer, u, t.best_guess) for u, t in zip(utterances, heard, strict=True)
    ]
    impostors = recognizer.calibration.impostors if recognizer.calibration else ()
    confidences = Confidences.of(
        guesses, [guess.confidences for guess in guesses], recognizer.threshold, impostors
    )
    known = recognizer.hmms and recognizer.decoder.vocabulary(recognizer.hmms)
    unknown = outside(results, _scored(recognizer, " ".join(known))) if known else {}
    totals = elapsed, seconds, sum(map(_file_size, utterances))
    return Evaluation(results, guesses, *totals, confidences, utterances, unknown)


def _heard(
    recognizer: Recognizer, utterances: Sequence[Utterance]
) -> Iterator[Transcript | AsrError]:
    """Without the warning about a narrow band, which some files of any corpus would give."""
    return Transcriber(replace(recognizer.pipeline, bandwidth=None), cached=True).each(utterances)


def _turns(
    recognizer: Recognizer, utterances: Sequence[Utterance], journal: Journal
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
        own = cached_features(recognizer.front_end, [utterances[index] for index in indices])
        yield recognizer.adapted([Speech(e.frames) for e in own if isinstance(e, Example)]), indices


def _seconds(utterance: Utterance, heard: Transcript) -> float:
    """A video may have no sound, and then lasts at least as long as its words."""
    with contextlib.suppress(AsrError):
        return (utterance.end or duration_of(sound_file(utterance))) - utterance.start
    return max((word.end for word in heard.best_guess.words), default=0.0)


def result_of(recognizer: Recognizer, utterance: Utterance, heard: Transcript) -> Result:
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
    words = scored_words(text, recognizer.language if recognizer.decoder.takes_sentences else None)
    # Whisper's hyphens need not be those of the transcripts.
    return [p for w in words for p in w.split("-") if p] if writes(recognizer) else words


def _file_size(utterance: Utterance) -> int:
    with contextlib.suppress(OSError, ValueError):
        return utterance.path.stat().st_size
    return 0
