"""One client's stream of little-endian PCM."""

import io
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import cast

import soundfile

from asr.data.inputs import check_rate
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.media.sounds import MAX_CHANNELS
from asr.recognition.pipeline import Pipeline
from asr.recognition.stream import Stream
from asr.recognition.transcript import Transcript
from asr.serving.service import Service
from asr.serving.turns import Account

_SUBTYPES = {1: "PCM_U8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}  # by the bytes of a sample
_BLOCK_VALUES = 1 << 16  # that are made floats at a time


def check_form(rate: int, width: int, channels: int) -> None:
    check_rate(rate)
    if width not in _SUBTYPES or not 1 <= channels <= MAX_CHANNELS:
        raise AsrError(
            f"Cannot read {channels} channels of {width} bytes a sample. "
            f"The limits are {MAX_CHANNELS} channels and {max(_SUBTYPES)} bytes."
        )


class Listener:
    """
    Args:
        form: the rate, the bytes of a sample, and the channels.
        wake: the phrases, of which one must come before each sentence.
        detects: wake words, which are then its only sentences.

    Attributes:
        partial: the words so far, if it `shows_partial`.
    """

    def __init__(
        self,
        service: Service,
        form: tuple[int, int, int],
        wake: Sequence[str] | None = None,
        detects: Sequence[str] | None = None,
        shows_partial: bool = False,
    ) -> None:
        check_form(*form)
        self._service, self.form, self._wake, self._detects = service, form, wake, detects
        self._run, self._shows_partial = partial(service.turns.run, Account()), shows_partial
        self._recognizer, self._stream = service.recognizer, cast(Stream | None, None)
        self._odd, self._seconds, self.partial = b"", 0.0, ""

    @property
    def is_awake(self) -> bool:
        return self._stream.is_awake if self._stream else not self._wake

    async def feed(self, data: bytes) -> list[Transcript]:
        """The sentences that it ends. It may stop in the middle of a sample."""
        await self._run(self._feed, data)
        return self._taken()

    async def finish(self) -> list[Transcript]:
        if self._stream:
            await self._run(self._stream.finish)
        return self._taken()

    def _feed(self, data: bytes) -> None:
        (rate, width, channels), data, stream = self.form, self._odd + data, self._current()
        whole = len(data) - len(data) % (width * channels)
        self._odd, file = data[whole:], io.BytesIO(data[:whole])
        with soundfile.SoundFile(
            file, "r", rate, channels, _SUBTYPES[width], "LITTLE", "RAW"
        ) as raw:
            while len(block := raw.read(_BLOCK_VALUES // channels, "float32", always_2d=True)):
                self._seconds += len(block) / rate
                stream.feed(block.mean(1))
        self.partial = stream.partial if self._shows_partial else ""

    def _current(self) -> Stream:
        """A stream takes new lists between sentences, and not after a wake word."""
        if stream := self._stream:
            is_latest = self._detects or self._recognizer is self._service.recognizer
            if is_latest or (self._wake and stream.is_awake) or stream.partial:
                return stream
        self._recognizer = model = self._service.recognizer
        utterance, rate = Utterance(Path("The stream"), start=self._seconds), self.form[0]
        if self._detects:
            self._stream = Stream(cast(Pipeline, model.wake_word(self._detects)), utterance, rate)
        else:
            pause, wake = self._service.pause, model.wake_word(self._wake)
            self._stream = Stream(model.pipeline, utterance, rate, pause, wake)
        return self._stream

    def _taken(self) -> list[Transcript]:
        """The stream forgets them, as it may run for days."""
        sentences = self._stream.sentences if self._stream else []
        found = [sentence for sentence in sentences if sentence.words]
        sentences.clear()
        return found
