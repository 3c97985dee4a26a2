"""From a video file to small grey pictures of its mouth."""

import hashlib
import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy import ndarray
from safetensors.numpy import load, save

from asr.features.lips.trackers import Tracker, cut_out
from asr.support import cache
from asr.support.files import stamp
from asr.support.parts import describe

if TYPE_CHECKING:
    from asr.media.video import Picture

COLUMNS, ROWS = 48, 36

_VERSION = 1  # raise it whenever the same tracker comes to give other mouths
_BLOCK = 10.0  # seconds of pictures held in memory
_LEAST_CONTRAST = 8  # grey levels; a picture with less is blank


class Mouths(NamedTuple):
    """The pictures in which a mouth was found."""

    times: ndarray  # (mouths,) seconds
    pixels: ndarray  # (mouths, ROWS, COLUMNS) uint8
    sizes: ndarray  # (mouths, 2) each box's width and height, as shares of the picture's
    span: ndarray  # when the first picture starts and the last ends; empty if there is no video


def tracked(
    tracker: Tracker, path: Path, start: float = 0.0, end: float | None = None, colour: bool = False
) -> Iterator[tuple["Picture", ndarray | None]]:
    """Each picture, and its mouth's left, top, width and height if it has one."""
    import cv2

    from asr.media.video import read_pictures

    colour |= tracker.colour
    pictures = read_pictures(path, start, end, colour)
    # A block ends where the picture changes size, as a video call's may.
    for _, group in groupby(pictures, lambda p: (int((p.time - start) / _BLOCK), p.pixels.shape)):
        block = list(group)
        shown = [p for p in block if np.ptp(p.pixels[::4, ::4], (0, 1)).max() >= _LEAST_CONTRAST]
        pixels = [picture.pixels for picture in shown]
        if colour and not tracker.colour:
            pixels = [cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) for picture in pixels]
        times = [picture.time for picture in shown]
        boxes = zip(times, tracker(np.array(times), pixels) if shown else [], strict=True)
        found = {time: box for time, box in boxes if not np.isnan(box).any()}
        yield from ((picture, found.get(picture.time)) for picture in block)


def find_mouths(
    tracker: Tracker, path: Path, start: float = 0.0, end: float | None = None
) -> Mouths:
    import cv2

    every, times, pixels, sizes = [], [], [], []
    for (time, picture), box in tracked(tracker, path, start, end):
        every.append(time)
        if box is not None:
            mouth = cut_out(picture, box, COLUMNS, ROWS)
            times.append(time)
            pixels.append(cv2.cvtColor(mouth, cv2.COLOR_RGB2GRAY) if tracker.colour else mouth)
            sizes.append(box[2:] / picture.shape[1::-1])
    last_step = every[-1] - every[-2] if len(every) > 1 else 0
    return Mouths(
        np.array(times),
        np.array(pixels, np.uint8).reshape(-1, ROWS, COLUMNS),
        np.array(sizes, np.float32).reshape(-1, 2),
        np.array([every[0], every[-1] + last_step] if every else []),
    )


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
