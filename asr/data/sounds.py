"""Opening a recording with whichever decoder can read it."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Protocol

import numpy as np
import soundfile

from asr.errors import AsrError

_BLOCK_VALUES = 1 << 18
_UNKNOWN_LENGTH = 1 << 62


class Sound(Protocol):
    """An open recording, to be read once."""

    rate: int
    channels: int

    @property
    def length(self) -> int | None:
        """Samples a channel, where the header tells."""

    def blocks(self, first: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each block's position and its (samples, channels), from `first` or earlier."""


@contextmanager
def open_sound(path: str | Path) -> Iterator[Sound]:
    """Judge a file by its content, never by its extension."""
    try:
        with ExitStack() as stack:
            file = stack.enter_context(Path(path).open("rb"))
            if not (head := file.peek()):
                raise AsrError(f"Cannot read {path}: the file is empty.")
            source = _source(file, head)
            try:
                sound: Sound = _PlainSound(stack.enter_context(_Sequential(source)))
            except soundfile.LibsndfileError:
                from asr.data.containers import ContainerSound, open_container  # slow to import

                stream = None if isinstance(source, int) else source
                sound = ContainerSound(stack.enter_context(open_container(path, stream)), path)
            yield sound
    except OSError as error:
        raise AsrError(f"Cannot read {path}: {error.strerror or error}.") from error
    except soundfile.LibsndfileError as error:
        raise AsrError(
            f"Cannot read {path}: it is damaged ({error.error_string.rstrip('.')})."
        ) from error


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read, which fails at the end of a FLAC of unknown
        # length and restarts the MP3 decoder. Explicit seeks still work.
        return False


class _PlainSound:
    """What libsndfile reads."""

    def __init__(self, file: soundfile.SoundFile) -> None:
        self._file = file
        self.rate, self.channels = int(file.samplerate), int(file.channels)
        self.length = file.frames if file.frames < _UNKNOWN_LENGTH else None

    def blocks(self, first: int) -> Iterator[tuple[int, np.ndarray]]:
        # Start a second early: an MP3 frame cannot be decoded without those before it.
        early = first - self.rate
        seeks = early > 0 and soundfile.SoundFile.seekable(self._file)
        position = self._file.seek(early) if seeks else 0
        size = min(self.rate, _BLOCK_VALUES // self.channels)
        while len(block := self._file.read(size, dtype="float32", always_2d=True)):
            yield position, block
            position += len(block)


def _source(stream: io.BufferedReader, head: bytes) -> io.BytesIO | int:
    """Bytes or a descriptor, which unlike a path are judged by content and not by extension.

    A WAV file whose recorder could not go back to write its length, and left zero, is mended.
    """
    position = 12
    while head.startswith(b"RIFF") and position + 8 <= len(head):
        size = int.from_bytes(head[position + 4 : position + 8], "little")
        if head.startswith(b"data", position):
            # Tags may follow a recording that really is empty.
            if size or re.match(b"LIST|id3 ", head[position + 8 :], re.IGNORECASE):
                break
            data = bytearray(stream.read())
            data[4:8] = data[position + 4 : position + 8] = b"\xff" * 4  # "up to the end"
            return io.BytesIO(data)
        position += 8 + size + size % 2
    if not stream.seekable():
        return io.BytesIO(stream.read())
    os.lseek(stream.fileno(), 0, os.SEEK_SET)
    return os.dup(stream.fileno())  # libsndfile closes it, even when it fails
