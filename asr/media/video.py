"""Reading videos as upright pictures on the clock of their sound."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import VideoReformatter
from numpy import ndarray

from asr.errors import AsrError
from asr.media import SOUND_SUFFIXES
from asr.media.containers import decoded, first_stream, open_container, stream_starts
from asr.support.files import atomic

MOST_PIXELS = 8192 * 4320  # in a picture
LONGEST = 1800.0  # seconds read at once
SHORTEST_STEP = 1 / 65  # seconds; pictures that come faster are skipped

_LONGEST_SIDE = 640  # larger pictures are scaled down
_USUAL_RATE = 25
_MARGIN = 0.1  # seconds kept round a span, to interpolate its ends


class Picture(NamedTuple):
    time: float  # seconds after the file's first sample, or if it has no sound its first picture
    pixels: ndarray  # uint8 (rows, columns), or (rows, columns, 3) as RGB


def read_pictures(
    path: Path, start: float = 0.0, end: float | None = None, colour: bool = False
) -> Iterator[Picture]:
    """Yield the pictures from `start` to `end` seconds, one at a time. A sound file has none."""
    if path.suffix.lower() in SOUND_SUFFIXES and path.exists():  # FFmpeg lacks some of their forms
        return
    with open_container(path) as container:
        stream = _stream(container, path)
        if stream is None or "video" not in (starts := stream_starts(path)):
            return
        origin, previous = starts.get("audio", starts["video"]), -math.inf
        # Only an index makes a seek exact.
        if start > 1 and container.format.name.startswith(("mov", "matroska")):
            container.seek(int((origin + start - _MARGIN) / stream.time_base), stream=stream)
        reformatter = VideoReformatter()
        for stamp, frame in _stamped(container, stream):
            time = stamp - origin
            if end is not None and time > end + _MARGIN:
                return
            if time - start > LONGEST:
                raise AsrError(
                    f"{path} lasts over {LONGEST / 60:g} minutes, the most video that is read at "
                    "once. Divide it with a manifest's start and end."
                )
            if time >= start - _MARGIN and time - previous >= SHORTEST_STEP:
                previous = time
                yield Picture(time, _upright(frame, stream, reformatter, colour))


def has_picture(path: Path) -> bool:
    return path.suffix.lower() not in SOUND_SUFFIXES and "video" in stream_starts(path)


def write_video(path: Path, pictures: Iterable[Picture]) -> None:
    """Write colour pictures as an MP4 file with no sound."""
    first = next(rest := iter(pictures))
    with atomic(path) as scratch, scratch.open("wb") as file, av.open(file, "w", "mp4") as output:
        stream = output.add_stream("libx264", _USUAL_RATE)
        codec = stream.codec_context
        codec.height, codec.width = (side + side % 2 for side in first.pixels.shape[:2])
        codec.time_base = tick = Fraction(1, 1000)
        for time, pixels in chain([first], rest):
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24")
            frame.pts, frame.time_base = round((time - first.time) / tick), tick
            output.mux(stream.encode(frame))
        output.mux(stream.encode())


def _stream(container: InputContainer, path: Path) -> Any:
    """The first video stream, if any, once it is known to be readable."""
    if (stream := first_stream(container, "video")) is None:
        return None
    if (codec := stream.codec_context) is None:
        raise AsrError(f"Cannot read {path}: its video codec is unknown.")
    if codec.width * codec.height > MOST_PIXELS:
        raise AsrError(
            f"Cannot read {path}: its pictures are {codec.width} by {codec.height}, "
            f"and the limit is {MOST_PIXELS:,} pixels."
        )
    codec.options = {"max_pixels": str(2 * MOST_PIXELS)}  # they may grow
    return stream


def _stamped(container: InputContainer, stream: Any) -> Iterator[tuple[float, av.VideoFrame]]:
    """Frames in the order shown, with their timestamps in seconds."""
    step, stamp = 1 / float(stream.guessed_rate or _USUAL_RATE), None
    # AVI has no timestamps of its own, and those guessed for B-frames are out of order.
    is_avi = container.format.name == "avi"
    for frame in decoded(container, "video"):
        counted = frame.time is None or (is_avi and stream.codec_context.has_b_frames)
        stamp = stamp + step if counted and stamp is not None else frame.time or 0.0
        yield stamp, frame


def _upright(
    frame: av.VideoFrame, stream: Any, reformatter: VideoReformatter, colour: bool
) -> ndarray:
    """Square pixels, a bounded size, and the turn that a phone's tag asks for."""
    width = frame.width * float(stream.sample_aspect_ratio or 1)
    scale = min(1, _LONGEST_SIDE / max(width, frame.height))
    columns, rows = (max(1, round(side * scale)) for side in (width, frame.height))
    form = "rgb24" if colour else "gray"
    scaled = reformatter.reformat(frame, columns, rows, form, interpolation="AREA")
    return np.array(np.rot90(scaled.to_ndarray(), round(frame.rotation / 90)), order="C")
