"""The parts of a recipe whose recogniser is Whisper alone."""

from typing import Literal

from asr.decoding.whisper.decoder import WhisperSearch
from asr.decoding.whisper.heard import SAMPLE_RATE
from asr.decoding.whisper.loading import load_whisper
from asr.decoding.whisper.samples import Samples
from asr.decoding.whisper.stored_lm import StoredNGrams
from asr.errors import AsrError
from asr.recognition.changes import under_grammar
from asr.recognition.confidence import threshold_of
from asr.recognition.recognizer import Recognizer
from asr.tasks.catalogue import Task
from asr.text.lm.ngrams import NGrams
from asr.training.run import Run
from asr.training.stages.language import LanguageOptions


def samples(sample_rate: int) -> Samples:
    if sample_rate != SAMPLE_RATE:
        raise AsrError(
            f"Whisper hears {SAMPLE_RATE} Hz, not {sample_rate}. Any recording is resampled."
        )
    return Samples()


def start_from_whisper(
    recognizer: Recognizer, run: Run, language: str | None, name: str = "openai/whisper-base"
) -> Recognizer:
    if not isinstance(recognizer.front_end, Samples):
        raise AsrError("Whisper takes the sound itself, so model=whisper can have no features=...")
    decoder = WhisperSearch(load_whisper(name.removeprefix("hf:")))
    return recognizer.replace(decoder=decoder, bandwidth=None).speaking(language)


def steer_whisper(
    recognizer: Recognizer,
    run: Run,
    lm: LanguageOptions,
    task: Task | None = None,
    rejection: float | Literal["auto"] | None = "auto",
) -> Recognizer:
    """Put it under the grammar or the n-gram model, if one is given."""
    if not lm.is_given:
        return recognizer
    sentences = [e.utterance.words for e in run.train if not e.utterance.is_copy]
    if isinstance(language := lm.model(sentences, run.held_out), NGrams):
        return recognizer.replace(decoder=recognizer.decoder.replace(lm=StoredNGrams.of(language)))
    changes = under_grammar(recognizer, language) | {"task": task}
    if rejection != "auto":
        changes["threshold"] = threshold_of(rejection)
    return recognizer.replace(**changes)
