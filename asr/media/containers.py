"""The sound of M4A, WebM, video files and the like, decoded by FFmpeg."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from types import SimpleNamespace
from typing import Any, BinaryIO

import av
import numpy as np
from av.container import InputContainer

from asr.errors import AsrError
from asr.media.raw import ADVICE

# Playlists and scripts (hls, dash, concat, sdp) are left out: they name other files and hosts.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dv,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,mxf,"
    "nistsphere,ogg,w64,wav,wv"
)
_OPTIONS = {
    "format_whitelist": _FORMATS,
    "protocol_whitelist": "none",
    "max_pixels": str(8192 * 8192),  # opening a file may decode a picture
}
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
)
_GAPS = (0.1, 10.0)  # seconds: a shorter gap in the timestamps is jitter, a longer one a new clock
_DAMAGED_PACKETS = 2  # a recording may start and stop in mid-packet
_SEEK_MARGIN = 2.0  # seconds decoded before a span, for the decoder to settle


@contextmanager
def open_container(path: str | Path, stream: BinaryIO | None = None) -> Iterator[InputContainer]:
    """Open a local file, or the `stream` of its bytes, and let FFmpeg open nothing else."""
    try:
        with stream or Path(path).open("rb") as file:
            file.seek(0)
            # With no name to go by, FFmpeg judges the content.
            nameless = SimpleNamespace(read=file.read, seek=file.seek, tell=file.tell, name="")
            with av.open(nameless, "r", options=_OPTIONS, **_ANY_TAGS) as container:
                yield container
    except av.FFmpegError as error:
        raise AsrError(
            f"Cannot read {path}: it is damaged, or is not WAV, FLAC, MP3, M4A or another known "
            f"form of audio or video ({error.strerror}). {ADVICE}"
        ) from error
    except OSError as error:
        raise AsrError(f"Cannot read {path}: {error.strerror or error}.") from error


def stream_starts(path: str | Path) -> dict[str, float]:
    """The timestamps in seconds of the first sample ("audio") and the first picture ("video").

    The sample is the first that `read_audio` returns. A stream that the file lacks has no entry.
    """
    starts = {}
    for kind in ("audio", "video"):
        with open_container(path) as container:
            if (frame := next(decoded(container, kind), None)) is not None:
                starts[kind] = frame.time or 0.0
    return starts


class ContainerSound:
    """The first sound track of an open container."""

    length = None  # headers omit or estimate it
    full_scale = 32767 / 32768

    def __init__(self, container: InputContainer, path: str | Path) -> None:
        self._container = container
        frames = decoded(container, "audio")
        if not isinstance(first := next(frames, None), av.AudioFrame):
            cause = "holds no samples" if container.streams.audio else "has no sound track"
            raise AsrError(f"Cannot read {path}: it {cause}.")
        self._frames: Iterator[av.AudioFrame] = chain([first], frames)
        self._origin, self._layout = first.time or 0.0, first.layout
        self.declared_seconds = (container.duration or 0) / av.time_base
        self.rate, self.channels = first.sample_rate, first.layout.nb_channels

    def blocks(self, first: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each block's position and its (samples, channels), from `first` or earlier."""
        frames, position = self._frames, 0
        # Only an index makes a seek exact.
        if first > _SEEK_MARGIN * self.rate and self._container.format.name.startswith("mov"):
            track = self._container.streams.audio[0]
            time = self._origin + first / self.rate - _SEEK_MARGIN
            self._container.seek(int(time / (track.time_base or 1)), stream=track)
            frames, position = decoded(self._container, "audio"), -1
        origin, form = self._origin, None
        for frame in frames:
            stamp = position if frame.time is None else round((frame.time - origin) * self.rate)
            if position < 0:
                position = stamp
            gap = (stamp - position) / self.rate
            if _GAPS[0] < gap <= _GAPS[1]:  # lost packets; silence keeps later words on time
                for at in range(position, stamp, self.rate):
                    yield at, np.zeros((min(self.rate, stamp - at), self.channels), np.float32)
                position = stamp
            elif abs(gap) > _GAPS[0]:
                origin += gap
            # A broadcast may change its rate or its channels on the way.
            if form != (form := (frame.format.name, frame.layout.name, frame.sample_rate)):
                converter = av.AudioResampler("flt", self._layout, self.rate)
            for converted in converter.resample(frame):
                yield position, converted.to_ndarray().reshape(-1, self.channels)
                position += converted.samples


def first_stream(container: InputContainer, kind: str) -> Any:
    """Of "audio" or "video", or None. An album's cover is not video."""
    cover = av.stream.Disposition.attached_pic
    streams = (s for s in container.streams if s.type == kind and not s.disposition & cover)
    return next(streams, None)


def decoded(container: InputContainer, kind: str) -> Iterator[Any]:
    """The frames of `first_stream`."""
    if (stream := first_stream(container, kind)) is None:
        return
    damaged = 0
    for packet in container.demux(stream):
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            if (damaged := damaged + 1) > _DAMAGED_PACKETS:
                raise
