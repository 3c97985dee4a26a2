"""The lip tracker of the FEUP thesis (2005): the face's axis of symmetry, and a colour test."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from asr.features.lips.trackers import Tracker

_COLUMNS, _ROWS, _BLOCK = 360, 288, 100


class ColourTracker(Tracker):
    """It needs an upright face in even light, and nothing else on its axis as red as the lips.

    Args:
        threshold: the least log(red / green) of a lip pixel. It depends on the face and light.
    """

    colour = True

    def __init__(self, threshold: float) -> None:
        super().__init__()
        self.threshold = threshold

    def forward(self, times: ndarray, pictures: Sequence[ndarray]) -> ndarray:
        return np.array([self._box(picture) for picture in pictures])

    def _box(self, picture: ndarray) -> ndarray:
        import cv2

        small = cv2.resize(picture, (_COLUMNS, _ROWS), interpolation=cv2.INTER_AREA)
        # In grey, skin and a plain background can be alike.
        axis = symmetry_axis(small[..., 0].copy())
        rows = np.flatnonzero(self._is_lip(small[:, axis]))
        if not len(rows):
            return np.full(4, np.nan)
        # The corners are where the run of columns with a lip pixel ends, on each side.
        gaps = np.flatnonzero(~self._is_lip(small[rows[0] : rows[-1] + 1]).any(0))
        left, right = gaps[gaps < axis].max(initial=-1) + 1, gaps[gaps > axis].min(initial=_COLUMNS)
        scale = [picture.shape[1] / _COLUMNS, picture.shape[0] / _ROWS] * 2
        return np.array([left, rows[0], right - left, rows[-1] + 1 - rows[0]]) * scale

    def _is_lip(self, pixels: ndarray) -> ndarray:
        return pixels[..., 0] + 1.0 >= np.exp(self.threshold) * (pixels[..., 1] + 1.0)


def symmetry_axis(picture: ndarray) -> int:
    """The column at which the block on its left best matches the mirror of that on its right."""
    import cv2

    mirrored, width = cv2.flip(picture, 1), picture.shape[1]

    def difference(x: int) -> float:
        right = mirrored[:, width - x - _BLOCK : width - x]
        return cv2.norm(picture[:, x - _BLOCK : x], right, cv2.NORM_L1)

    return min(range(_BLOCK, width - _BLOCK + 1, 2), key=difference)
