"""Faults of a picture, made on mouths that were already found, so that no tracker hides them."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray
from numpy.random import Generator

from asr.features.lips.mouths import COLUMNS, ROWS, Mouths

Fault = Callable[[Mouths, Generator], Mouths]

_BLUR = 4.0  # pixels of a mouth, as a standard deviation
_LIGHT, _GRAIN = 0.05, 2.0  # the share that is left in the dark; grey levels of a camera's noise
_SHORTEST = 0.3  # share of a clip that is covered or frozen
_LAG = 0.2  # seconds


def blur(mouths: Mouths, random: Generator) -> Mouths:
    import cv2

    return _showing(mouths, np.array([cv2.GaussianBlur(p, (0, 0), _BLUR) for p in mouths.pixels]))


def dark(mouths: Mouths, random: Generator) -> Mouths:
    return _showing(mouths, random.normal(_LIGHT * mouths.pixels, _GRAIN))


def cover(mouths: Mouths, random: Generator) -> Mouths:
    """Something like a hand, which has stripes and does not keep quite still."""
    pixels, span = mouths.pixels.astype(float), _span(mouths, random)
    rows, columns = np.mgrid[:ROWS, :COLUMNS]
    slope, spacing = random.uniform(-1, 1), random.uniform(1.5, 3)
    drift = random.normal(0, 0.3, (len(pixels[span]), 1, 1)).cumsum(0)
    fingers = 1 + 0.15 * np.sin((rows + slope * columns + drift) / spacing)
    pixels[span] = random.normal(random.uniform(0.6, 1.2) * pixels.mean() * fingers, _GRAIN)
    return _showing(mouths, pixels)


def freeze(mouths: Mouths, random: Generator) -> Mouths:
    pixels, span = mouths.pixels.copy(), _span(mouths, random)
    pixels[span] = pixels[span.start]
    return _showing(mouths, pixels)


def lag(mouths: Mouths, random: Generator) -> Mouths:
    """Early or late."""
    return mouths._replace(times=mouths.times + random.choice([-_LAG, _LAG]))


FAULTS: dict[str, Fault] = {fault.__name__: fault for fault in (blur, dark, cover, freeze, lag)}


def _span(mouths: Mouths, random: Generator) -> slice:
    length = max(1, round(random.uniform(_SHORTEST, 1) * len(mouths.times)))
    start = random.integers(len(mouths.times) - length + 1)
    return slice(start, start + length)


def _showing(mouths: Mouths, pixels: ndarray) -> Mouths:
    return mouths._replace(pixels=pixels.round().clip(0, 255).astype(np.uint8))
