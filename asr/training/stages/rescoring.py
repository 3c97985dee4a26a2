"""The stage that stores Whisper with a model, as its second pass."""

from asr.recognition.recognizer import Recognizer
from asr.training.run import Run


def rescore_with_whisper(
    recognizer: Recognizer,
    run: Run,
    language: str | None,
    name: str = "openai/whisper-base",
    candidates: int = 20,
    weight: float = 1.0,
) -> Recognizer:
    """`WhisperPass` explains the last two arguments."""
    if language and language != recognizer.language:
        recognizer = recognizer.replace(spoken_language=language)
    return recognizer.with_second_pass(name, candidates=candidates, weight=weight)
