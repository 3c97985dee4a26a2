"""Opening a recording with whichever decoder can read it."""

import io
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Protocol

import numpy as np
import soundfile

from asr.errors import AsrError, needs_full_install
from asr.media import RAW_SUFFIXES
from asr.media.raw import ADVICE, HEADERS, is_mpeg, raw_options

RATES = (2_000, 768_000)  # Hz
MAX_CHANNELS = 64
_MAX_PIPED_GB = 4
_HEADER_BYTES = 1 << 14
_STRAY_BYTES = 1024  # after a WAV file's samples, fewer are taken for padding
_BLOCK_VALUES = 1 << 18
_FULL_SCALES = {"PCM_U8": 32512, "PCM_S8": 32512, "ULAW": 32124, "ALAW": 32256}
_UNKNOWN_LENGTH = 1 << 62


class Sound(Protocol):
    """An open recording, to be read once."""

    rate: int
    channels: int
    full_scale: float  # the largest sample that its encoding holds
    declared_seconds: float  # perhaps an estimate; 0 if the header does not say

    @property
    def length(self) -> int | None:
        """Samples a channel, where the header tells exactly."""

    def blocks(self, first: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each block's position and its (samples, channels), from `first` or earlier."""


@dataclass(frozen=True)
class Source:
    """A recording of which there is more to say than its path."""

    path: Path  # only a name, if it has `content`
    content: bytes | None = field(default=None, repr=False)
    raw: tuple[int, str] | None = None  # its rate and encoding, if it has no header
    channel: int | None = None  # from 1; by default they are mixed

    def __str__(self) -> str:
        return str(self.path)


Readable = str | Path | Source


@contextmanager
def open_sound(path: Readable) -> Iterator[Sound]:
    """Judge a file by its content. Only one with no header is judged by its extension."""
    source = path if isinstance(path, Source) else Source(Path(path))
    try:
        with ExitStack() as stack:
            if source.content is None:  # unbuffered, as libsndfile shares its position
                file: BinaryIO = stack.enter_context(source.path.open("rb", buffering=0))
            else:
                file = io.BytesIO(source.content)
            file = file if file.seekable() else stack.enter_context(_spooled(file, source.path))
            sound = _decoder(source, file, stack)
            if not (RATES[0] <= sound.rate <= RATES[1] and 1 <= sound.channels <= MAX_CHANNELS):
                raise AsrError(
                    f"Cannot read {path}: its header gives {sound.channels} channel(s) at "
                    f"{sound.rate:,} Hz. The limits are {MAX_CHANNELS} channels, and {RATES[0]:,} "
                    f"to {RATES[1]:,} Hz."
                )
            yield sound
    except OSError as error:
        raise AsrError(f"Cannot read {path}: {error.strerror or error}.") from error
    except soundfile.LibsndfileError as error:
        raise AsrError(
            f"Cannot read {path}: it is damaged ({error.error_string.rstrip('.')})."
        ) from error


def _decoder(source: Source, file: BinaryIO, stack: ExitStack) -> Sound:
    path = source.path
    if not (size := file.seek(0, os.SEEK_END)):
        raise AsrError(f"Cannot read {path}: the file is empty.")
    file.seek(0)
    head = file.read(_HEADER_BYTES)
    has_header = head.startswith((*HEADERS, b"ID3"))
    raw = None if has_header else source.raw or RAW_SUFFIXES.get(path.suffix.lower())
    place = _false_length_at(file, head, size)
    file.seek(0)

    def check_mpeg(is_taken_for_it: bool) -> None:
        if is_taken_for_it and not (has_header or raw or is_mpeg(head)):
            raise AsrError(f"Cannot read {path}: it has no header that tells its format. {ADVICE}")

    def by_ffmpeg() -> Sound:
        with needs_full_install(f"Cannot read {path}: libsndfile lacks its format, so it"):
            from asr.media.containers import ContainerSound, open_container  # slow to import

        container = stack.enter_context(open_container(path, file))
        check_mpeg(container.format.name == "mp3")
        return ContainerSound(container, path)

    is_aac = head[:2] in (b"\xff\xf0", b"\xff\xf1", b"\xff\xf8", b"\xff\xf9")
    check_mpeg(head[:2] >= b"\xff\xe0" and not is_aac)
    try:
        # A descriptor has no extension. libsndfile closes it, even when it fails.
        plain = file if source.content is not None else None
        opened = _Mended(file, place) if place else plain or os.dup(file.fileno())
        options = raw_options(*raw) if raw else {}
        return _PlainSound(stack.enter_context(_Sequential(opened, **options)), by_ffmpeg)
    except soundfile.LibsndfileError:
        return by_ffmpeg()


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read, which fails at the end of a FLAC of unknown
        # length and restarts the MP3 decoder. Explicit seeks still work.
        return False


class _PlainSound:
    """What libsndfile reads."""

    def __init__(self, file: soundfile.SoundFile, by_ffmpeg: Callable[[], Sound]) -> None:
        self._file, self._by_ffmpeg = file, by_ffmpeg
        self.rate, self.channels = int(file.samplerate), int(file.channels)
        self.length = file.frames if file.frames < _UNKNOWN_LENGTH else None
        self.full_scale = _FULL_SCALES.get(file.subtype, 32767) / 32768
        self.declared_seconds = (self.length or 0) / self.rate

    def blocks(self, first: int) -> Iterator[tuple[int, np.ndarray]]:
        position, size = 0, min(self.rate, _BLOCK_VALUES // self.channels)
        try:
            # Start a second early: an MP3 frame cannot be decoded without those before it.
            if first > self.rate and soundfile.SoundFile.seekable(self._file):
                position = self._file.seek(first - self.rate)
            while len(block := self._file.read(size, dtype="float32", always_2d=True)):
                yield position, block
                position += len(block)
        except soundfile.LibsndfileError:
            if self._file.subtype != "OPUS":
                raise
            # libsndfile stops at a page whose time is a little off, as FFmpeg may write it.
            rest = self._by_ffmpeg()
            rest.rate = self.rate
            for start, block in rest.blocks(position):
                if start + len(block) > position:
                    yield max(start, position), block[max(0, position - start) :]


@contextmanager
def _spooled(pipe: BinaryIO, path: str | Path) -> Iterator[BinaryIO]:
    """A copy of a pipe, in which decoders can seek."""
    with tempfile.TemporaryFile(buffering=0) as copy:
        while data := pipe.read(1 << 20):
            copy.write(data)
            if copy.tell() > _MAX_PIPED_GB << 30:
                raise AsrError(f"Cannot read {path}: over {_MAX_PIPED_GB} GB came down the pipe.")
        yield copy


def _false_length_at(file: BinaryIO, head: bytes, size: int) -> int | None:
    """Where a WAV file understates its length, as when its recorder could not go back to it."""
    position = 12
    while head.startswith(b"RIFF") and head[8:12] == b"WAVE" and position + 8 <= len(head):
        length = int.from_bytes(head[position + 4 : position + 8], "little")
        following = position + 8 + length + length % 2
        if head.startswith(b"data", position):
            file.seek(following)
            after, left = file.read(8), size - following
            is_chunk = re.match(rb"[\w ]{4}", after) and int.from_bytes(after[4:], "little") < left
            is_tag = after.startswith((b"ID3", b"TAG", b"APETAGEX", b"LIST", b"id3 "))
            is_sound = left > (_STRAY_BYTES if length else 0) and not (is_chunk or is_tag)
            return position + 4 if is_sound else None
        position = following
    return None


class _Mended:
    """A WAV file whose length, at a given place, reads as "up to the end"."""

    def __init__(self, file: BinaryIO, place: int) -> None:
        self._file, self._place = file, place
        self.seek, self.tell = file.seek, file.tell

    def read(self, size: int) -> bytes:
        start = self.tell()
        data = bytearray(self._file.read(size))
        for place in (4 - start, self._place - start):
            for index in range(max(place, 0), min(place + 4, len(data))):
                data[index] = 0xFF
        return bytes(data)
