"""From a video file to small grey pictures of its mouth."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy import ndarray
from safetensors.numpy import load, save

from asr.features.lips.trackers import Boxes, Tracker, cut_out
from asr.support import cache
from asr.support.files import stamp
from asr.support.parts import describe

if TYPE_CHECKING:
    from asr.media.video import Picture

COLUMNS, ROWS = 48, 36

_VERSION = 1  # raise it whenever the same tracker comes to give other mouths
_BLOCK = 10.0  # seconds of pictures held in memory
_LEAST_CONTRAST = 8  # grey levels; a picture with less is blank
_MOMENT, _LEAST_MOTION = 0.12, 0.15  # seconds; the change in that time, as a share of the contrast


class Mouths(NamedTuple):
    """The pictures in which a mouth was found."""

    times: ndarray  # (mouths,) seconds
    pixels: ndarray  # (mouths, ROWS, COLUMNS) uint8
    sizes: ndarray  # (mouths, 2) each box's width and height, as shares of the picture's
    span: ndarray  # when the first picture starts and the last ends; empty if there is no video

    def between(self, start: float, end: float) -> "Mouths":
        own = slice(*np.searchsorted(self.times, [start, end]))
        return Mouths(self.times[own], self.pixels[own], self.sizes[own], self.span)

    def followed_by(self, later: "Mouths") -> "Mouths":
        times, pixels, sizes, span = map(np.concatenate, zip(self, later, strict=True))
        return Mouths(times, pixels, sizes, np.r_[span[:1], span[-1:]])


Boxed = tuple["Picture", ndarray | None]  # and its mouth's left, top, width and height


def tracked(
    tracker: Tracker, path: Path, start: float = 0.0, end: float | None = None, colour: bool = False
) -> Iterator[Boxed]:
    from asr.media.video import read_pictures

    pictures = read_pictures(path, start, end, colour or tracker.colour)
    # A block ends where the picture changes size, as a video call's may.
    for _, group in groupby(pictures, lambda p: (int((p.time - start) / _BLOCK), p.pixels.shape)):
        yield from boxed(list(group), tracker, tracker.colour)


def boxed(block: Sequence["Picture"], find: Boxes, in_colour: bool) -> list[Boxed]:
    shown = [p for p in block if np.ptp(p.pixels[::4, ::4], (0, 1)).max() >= _LEAST_CONTRAST]
    pixels = [picture.pixels if in_colour else grey(picture.pixels) for picture in shown]
    times = [picture.time for picture in shown]
    boxes = zip(times, find(np.array(times), pixels) if shown else [], strict=True)
    found = {time: box for time, box in boxes if not np.isnan(box).any()}
    return [(picture, found.get(picture.time)) for picture in block]


def grey(pixels: ndarray) -> ndarray:
    import cv2

    return cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY) if pixels.ndim == 3 else pixels


def find_mouths(
    tracker: Tracker, path: Path, start: float = 0.0, end: float | None = None
) -> Mouths:
    return mouths_in(tracked(tracker, path, start, end))


def mouths_in(pictures: Iterable[Boxed]) -> Mouths:
    every, times, pixels, sizes = [], [], [], []
    for (time, picture), box in pictures:
        every.append(time)
        if box is not None:
            times.append(time)
            pixels.append(grey(cut_out(picture, box, COLUMNS, ROWS)))
            sizes.append(box[2:] / picture.shape[1::-1])
    last_step = every[-1] - every[-2] if len(every) > 1 else 0
    return Mouths(
        np.array(times),
        np.array(pixels, np.uint8).reshape(-1, ROWS, COLUMNS),
        np.array(sizes, np.float32).reshape(-1, 2),
        np.array([every[0], every[-1] + last_step] if every else []),
    )


def are_moving(mouths: Mouths, times: ndarray) -> ndarray:
    """(times,) true where the latest mouth differs from that of a moment before."""
    if not len(mouths.times):
        return np.zeros(len(times), bool)
    latest = (np.searchsorted(mouths.times, [times, times - _MOMENT], "right") - 1).clip(0)
    # Averaging squares of pixels removes most of a camera's noise.
    squares = mouths.pixels[latest].reshape(2, len(times), ROWS // 4, 4, COLUMNS // 4, 4)
    now, before = squares.mean((3, 5), np.float32)
    return (now - before).std((1, 2)) > _LEAST_MOTION * now.std((1, 2)).clip(1)


def cached_mouths(
    tracker: Tracker, path: Path, start: float = 0.0, end: float | None = None
) -> Mouths:
    """`find_mouths`, kept on disk, since every noise level and feature setting needs the same."""
    key = json.dumps([_VERSION, describe(tracker), stamp(path), float(start), end])
    name = f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.st"
    if mouths := cache.read("mouths", name, lambda entry: Mouths(**load(entry.read_bytes()))):
        return mouths
    mouths = find_mouths(tracker, path, start, end)
    with cache.writing("mouths", name) as scratch:
        scratch.write_bytes(save(mouths._asdict()))
    return mouths
