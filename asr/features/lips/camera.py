"""Finding the mouth in pictures that a program hands over as they come."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from asr.errors import AsrError
from asr.features.lips.mouths import Mouths, boxed, mouths_in
from asr.features.lips.trackers import Tracker
from asr.media.video import MOST_PIXELS, SHORTEST_STEP, Picture

Pictures = Iterable[tuple[float, Any]]  # seconds, and bytes as (rows, columns) or with 3 for RGB

_LONGEST_GAP = 60.0  # seconds; a picture that is later must have been timed by another clock


class Camera:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._find = tracker, tracker.following()
        self._shape: tuple[int, ...] = ()
        self.time = -math.inf  # of the latest picture

    def mouths(self, pictures: Pictures, now: float) -> Mouths:
        """Of the next pictures. `now` is the seconds of sound so far."""
        kept, latest = [], self.time
        for picture in map(self._checked, pictures):
            if not latest <= picture.time <= (expected := max(latest, now)) + _LONGEST_GAP:
                raise AsrError(
                    f"A picture is timed at {picture.time:g} s, but the stream is at "
                    f"{expected:g} s. Give pictures in order, in seconds from the stream's start."
                )
            if picture.time - latest >= SHORTEST_STEP:
                kept.append(picture)
                latest = picture.time
        self.time, found = latest, []
        for shape, block in groupby(kept, lambda picture: picture.pixels.shape):
            if shape != self._shape:
                self._shape, self._find = shape, self._tracker.following()
            found += boxed(list(block), self._find, self._tracker.colour)
        return mouths_in(found)

    def _checked(self, picture: Any) -> Picture:
        try:
            time, pixels = picture
            time, pixels = float(time), np.array(pixels, order="C")  # a camera reuses its memory
        except (TypeError, ValueError) as error:
            raise AsrError("Give a stream its pictures as a list of (seconds, pixels).") from error
        is_grey = pixels.ndim == 2 and not self._tracker.colour
        is_picture = pixels.dtype == np.uint8 and (is_grey or pixels.shape[2:] == (3,))
        if not (is_picture and 0 < math.prod(pixels.shape[:2]) <= MOST_PIXELS):
            grey = "" if self._tracker.colour else ", or (rows, columns) for grey"
            raise AsrError(
                f"The picture at {time:g} s is {pixels.dtype} of shape {pixels.shape}. It must be "
                f"uint8, as (rows, columns, 3) for RGB{grey}, with up to {MOST_PIXELS:,} pixels."
            )
        return Picture(time, pixels)
