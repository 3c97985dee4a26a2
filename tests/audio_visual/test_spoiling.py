import numpy as np
import pytest

from asr.features.lips.mouths import COLUMNS, ROWS, Mouths
from asr.features.lips.spoiling import FAULTS

PIXELS = np.random.default_rng(0).integers(60, 200, (20, ROWS, COLUMNS), np.uint8)
MOUTHS = Mouths(np.arange(20) / 25, PIXELS, np.ones((20, 2), np.float32), np.array([0, 0.8]))


def spoilt(name, mouths=MOUTHS):
    return FAULTS[name](mouths, np.random.default_rng(1))


def test_each_fault_is_what_it_is_called():
    assert spoilt("blur").pixels.std() < PIXELS.std() / 5
    assert spoilt("dark").pixels.mean() == pytest.approx(PIXELS.mean() / 20, rel=0.02)
    assert abs(spoilt("lag").times - MOUTHS.times) == pytest.approx(0.2)
    assert (spoilt("cover").pixels != PIXELS).any((1, 2)).sum() >= 6
    assert len(np.unique(spoilt("freeze").pixels, axis=0)) <= 15


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_suits_one_picture_and_leaves_the_original(name):
    before = PIXELS.copy()
    assert spoilt(name, MOUTHS.between(0, 0.01)).pixels.shape == (1, ROWS, COLUMNS)
    assert spoilt(name).pixels.dtype == np.uint8
    assert np.array_equal(before, PIXELS)
