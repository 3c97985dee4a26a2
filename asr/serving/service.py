"""What both protocols share: the model, its threads and its limits."""

import asyncio
import contextlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import torch

from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError, complaints
from asr.media.audio import channel_blocks
from asr.media.sounds import open_sound
from asr.recognition.recognizer import Recognizer
from asr.recognition.recordings import transcribed
from asr.recognition.transcript import Transcript


class Service:
    def __init__(
        self,
        recognizer: Recognizer,
        model_dir: str,
        language: str | None,
        most_bytes: int,
        most_seconds: float,
    ) -> None:
        if recognizer.front_end.watches:
            raise AsrError("A model that watches the lips cannot be served.")
        self.recognizer, self.most_bytes, self.most_seconds = recognizer, most_bytes, most_seconds
        folder = Path(model_dir).absolute()
        self.name = folder.parent.name if folder.name == "model" else folder.name
        own = (recognizer.language or "en").removesuffix("-arpabet").replace("letters", "en")
        main, _, region = (language or own).partition("-")
        self.language = f"{main}-{region.upper()}" if region else main
        # A request has one thread, so its words do not depend on how many others there are.
        threads = max(2, torch.get_num_threads())
        self._pool = ThreadPoolExecutor(threads, initializer=lambda: torch.set_num_threads(1))

    def warm_up(self) -> None:
        """Compile the search now, and not while the first caller waits."""
        rate = self.recognizer.sample_rate
        sound = np.sin(np.arange(rate) * 900 / rate) * np.hanning(rate)
        with contextlib.suppress(AsrError), complaints():
            self.recognizer.transcribe(sound, rate)

    async def transcribe(self, utterance: Utterance) -> tuple[Transcript, float]:
        """With its seconds."""
        return await asyncio.wrap_future(self._pool.submit(self._transcribe, utterance))

    def _transcribe(self, utterance: Utterance) -> tuple[Transcript, float]:
        seconds = 0.0
        with open_sound(source := sound_file(utterance)) as sound:  # few bytes can last for hours
            for block in channel_blocks(sound, source):
                if (seconds := seconds + len(block) / sound.rate) > self.most_seconds:
                    limit = f"{self.most_seconds / 60:g} minutes"
                    raise AsrError(f"{utterance} lasts over {limit}, this server's limit.")
        return transcribed(self.recognizer, utterance, None, None), seconds
