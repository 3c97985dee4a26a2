"""What the protocols share: the model, its threads and its limits."""

import asyncio
import io
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import soundfile

from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError, complaints
from asr.formats.timings import as_record
from asr.media.audio import channel_blocks
from asr.media.sounds import MAX_CHANNELS, open_sound
from asr.recognition.pipeline import Pipeline
from asr.recognition.recognizer import Recognizer
from asr.recognition.segment import Segment
from asr.recognition.stream import Stream
from asr.recognition.transcript import Transcript
from asr.support.cpus import thread_count, use_threads
from asr.text.languages import home_assistant_code, is_language
from asr.text.unspaced import joined
from asr.text.word_lists import words_of_prompt

Result = TypeVar("Result")

_SUBTYPES = {1: "PCM_U8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}  # by the bytes of a sample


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
        # A request has one thread, so its words do not depend on how many others there are.
        threads = max(2, thread_count())
        self._pool = ThreadPoolExecutor(threads, initializer=lambda: use_threads(1))

    def warm_up(self, recognizer: Recognizer) -> None:
        """Compile the searches now, and not while the first caller waits."""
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
        return await asyncio.wrap_future(self._pool.submit(work, *arguments))

    async def listener(
        self, rate: int, width: int = 2, channels: int = 1, is_woken: bool = False
    ) -> "Listener":
        """`is_woken` says that the client has heard the wake word already."""
        wake = None if is_woken else self.wake
        recognizer, opened = self.recognizer, partial(_stream, rate, self.pause, wake)
        stream = await self.run(opened, recognizer, 0.0)
        return Listener(self, stream, rate, width, channels, recognizer, opened)

    async def sentinel(
        self, phrases: list[str], rate: int, width: int, channels: int
    ) -> "Listener":
        """Its sentences are wake words."""
        pipeline = cast(Pipeline, await self.run(self.recognizer.wake_word, phrases))
        stream = Stream(pipeline, Utterance(Path("The stream")), rate)
        return Listener(self, stream, rate, width, channels)

    async def transcribe(
        self, utterance: Utterance, words: Sequence[str] = (), prompt: str = ""
    ) -> tuple[Transcript, float]:
        """With its seconds. A model with a grammar has no use for a `prompt`, and ignores it."""
        if self.recognizer.takes_open_speech:
            words = [*words, *words_of_prompt(prompt)]
        return await self.run(self._transcribe, utterance, words)

    def check_length(self, name: object, seconds: float) -> None:
        if seconds > self.most_seconds:
            limit = f"{self.most_seconds / 60:g} minutes"
            raise AsrError(f"{name} lasts over {limit}, this server's limit.")

    def _transcribe(self, utterance: Utterance, words: Sequence[str]) -> tuple[Transcript, float]:
        seconds = 0.0
        with open_sound(source := sound_file(utterance)) as sound:  # few bytes can last for hours
            for block in channel_blocks(sound, source):
                self.check_length(utterance, seconds := seconds + len(block) / sound.rate)
        recognizer = self.recognizer.with_words(words) if words else self.recognizer
        return recognizer.transcriber(None, self.pause, self.wake).one(utterance), seconds


def written(transcript: Transcript) -> str:
    """With digits and substitutions, as other programs expect a text."""
    parts = transcript.sentences or [transcript]
    return transcript.written or joined(filter(None, (own.written or own.text for own in parts)))


def record_of(transcript: Transcript) -> dict[str, Any]:
    return as_record(transcript) | {"text": written(transcript)}


def _language_of(recognizer: Recognizer) -> str | None:
    """Home Assistant's templates name the very language that it will ask for."""
    rules: Mapping[str, Any] = recognizer.rules or {}
    is_own = is_language(recognizer.language) and not rules.get("is_template")
    return recognizer.language if is_own else rules.get("language")


def _stream(
    rate: int, pause: float | None, wake: list[str] | None, recognizer: Recognizer, start: float
) -> Stream:
    utterance = Utterance(Path("The stream"), start=start)
    return Stream(recognizer.pipeline, utterance, rate, pause, recognizer.wake_word(wake))


class Listener:
    """One client's stream of little-endian PCM, worked on by the service's threads.

    Args:
        recognizer: the stream's. If the service's becomes another, `opened` gives a stream of
            that one, from it and the time at which it starts.
    """

    def __init__(
        self,
        service: Service,
        stream: Stream,
        rate: int,
        width: int,
        channels: int,
        recognizer: Recognizer | None = None,
        opened: Callable[[Recognizer, float], Stream] | None = None,
    ) -> None:
        if width not in _SUBTYPES or channels not in range(1, MAX_CHANNELS + 1):
            raise AsrError(f"Cannot read {channels} channels of {width} bytes a sample.")
        self._run, self._stream, self._odd = service.run, stream, b""
        self._service, self._recognizer, self._opened = service, recognizer, opened
        self.form, self.seconds = (rate, width, channels), 0.0

    @property
    def is_awake(self) -> bool:
        return self._stream.is_awake

    async def partial(self) -> str:
        return await self._run(lambda: self._stream.partial)

    async def feed(self, data: bytes) -> list[Transcript]:
        """The sentences that it ends. It may stop in the middle of a sample."""
        (rate, width, channels), data = self.form, self._odd + data
        whole = len(data) - len(data) % (width * channels)
        self._odd, file = data[whole:], io.BytesIO(data[:whole])
        with soundfile.SoundFile(
            file, "r", rate, channels, _SUBTYPES[width], "LITTLE", "RAW"
        ) as raw:
            samples = raw.read(dtype="float32", always_2d=True)
        await self._follow_lists()
        self.seconds += len(samples) / rate
        await self._run(self._stream.feed, samples.mean(1))
        return self._taken()

    async def finish(self) -> list[Transcript]:
        await self._run(self._stream.finish)
        return self._taken()

    async def _follow_lists(self) -> None:
        """A stream takes new lists between sentences, and not after a wake word."""
        if self._opened and (latest := self._service.recognizer) is not self._recognizer:
            is_woken = self._service.wake and self.is_awake
            if not (is_woken or await self.partial()):
                self._stream = await self._run(self._opened, latest, self.seconds)
                self._recognizer = latest

    def _taken(self) -> list[Transcript]:
        """The stream forgets them, as it may run for days."""
        found = [sentence for sentence in self._stream.sentences if sentence.words]
        self._stream.sentences.clear()
        return found
