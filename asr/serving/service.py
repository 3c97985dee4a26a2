"""What the protocols share: the model, its turns, and the limits of one recording."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError, complaints
from asr.media.audio import channel_blocks
from asr.media.sounds import open_sound
from asr.recognition.recognizer import Recognizer
from asr.recognition.segment import Segment
from asr.recognition.transcript import Transcript
from asr.serving.turns import Account, Turns
from asr.support.cpus import thread_count
from asr.text.languages import home_assistant_code, is_language
from asr.text.word_lists import words_of_prompt

Result = TypeVar("Result")

_SAMPLES_A_SECOND = 2 * 48_000  # of all channels, in a recording that may have the full length
_SAMPLES_A_BYTE = 100  # of those beyond that rate. Only silence is packed more tightly
_FEW_SAMPLES = 10**7  # which take no time, however they are packed


class Service:
    def __init__(
        self,
        recognizer: Recognizer,
        model_dir: str,
        language: str | None,
        most_bytes: int,
        most_seconds: float,
        pause: float | None = None,
        wake: Sequence[str] | None = None,
    ) -> None:
        if recognizer.front_end.watches:
            raise AsrError("A model that watches the lips cannot be served.")
        self.recognizer, self.most_bytes, self.most_seconds = recognizer, most_bytes, most_seconds
        self.pause, self.wake = pause, [*wake] if wake else None
        # A model whose grammar is one phrase is a wake word itself.
        grammar = recognizer.hmms and recognizer.decoder.grammar(recognizer.hmms)
        own_phrase = grammar and grammar.words.only_sentence()
        self.wake_words = self.wake or ([" ".join(own_phrase)] if own_phrase else [])
        folder = Path(model_dir).absolute()
        self.name = folder.parent.name if folder.name == "model" else folder.name
        self.language = home_assistant_code(language or _language_of(recognizer))
        self._replacing = asyncio.Lock()
        self.turns = Turns(thread_count())

    def warm_up(self, recognizer: Recognizer | None = None) -> None:
        """Compile the searches now, and not while the first caller waits."""
        recognizer = recognizer or self.recognizer
        pipeline, rate = recognizer.pipeline, recognizer.sample_rate
        recognizer.stream(rate, self.pause, wake=self.wake).feed(np.zeros(rate))
        samples = (np.sin(np.arange(rate) * 900 / rate) * np.hanning(rate)).astype(np.float32)
        with complaints():
            pipeline.tried(pipeline.sound(samples), Segment(0.0, 1.0))

    async def replace_lists(self, lists: Mapping[str, Any]) -> None:
        """Callers are answered under the old lists until the new are ready."""
        async with self._replacing:  # so that neither of two changes is lost
            changed = await self.run(self.recognizer.with_lists, lists)
            await self.run(self.warm_up, changed)
            self.recognizer = changed

    async def run(self, work: Callable[..., Result], *arguments: Any) -> Result:
        """As the job of a new client."""
        return await self.turns.run(Account(), work, *arguments)

    async def transcribe(
        self, utterance: Utterance, words: Sequence[str] = (), prompt: str = ""
    ) -> tuple[Transcript, float]:
        """With its seconds. A model with a grammar has no use for a `prompt`, and ignores it."""
        return await self.run(self._transcribe, utterance, words, prompt)

    def check_length(self, name: object, frames: int, rate: int, channels: int, size: int) -> None:
        """Of a recording that came in `size` bytes. `frames` are the samples of one channel.

        So it costs no more than an ordinary one of its length, unless its bytes pay for that.
        """
        if frames > self.most_seconds * rate:
            limit = f"{self.most_seconds / 60:g} minutes"
            raise AsrError(f"{name} lasts over {limit}, this server's limit.")
        paid = frames / rate * _SAMPLES_A_SECOND + size * _SAMPLES_A_BYTE + _FEW_SAMPLES
        if frames * channels > (most := min(self.most_seconds * _SAMPLES_A_SECOND, paid)):
            raise AsrError(
                f"{name} has over {most:,.0f} samples, this server's limit for its size, in "
                f"{channels} channel(s) at {rate:,} Hz. Send fewer channels or a lower rate."
            )

    def _transcribe(
        self, utterance: Utterance, words: Sequence[str], prompt: str
    ) -> tuple[Transcript, float]:
        frames, size = 0, len(utterance.content or b"")
        with open_sound(source := sound_file(utterance)) as sound:
            self.check_length(utterance, sound.length or 0, sound.rate, sound.channels, size)
            for block in channel_blocks(sound, source):  # few bytes can last for hours
                frames += len(block)
                self.check_length(utterance, frames, sound.rate, sound.channels, size)
        seconds = frames / sound.rate
        if self.recognizer.takes_open_speech:
            words = [*words, *words_of_prompt(prompt)]
        recognizer = self.recognizer.with_words(words) if words else self.recognizer
        return recognizer.transcriber(None, self.pause, self.wake).one(utterance), seconds


def _language_of(recognizer: Recognizer) -> str | None:
    """Home Assistant's templates name the very language that it will ask for."""
    rules: Mapping[str, Any] = recognizer.rules or {}
    is_own = is_language(recognizer.language) and not rules.get("is_template")
    return recognizer.language if is_own else rules.get("language")
