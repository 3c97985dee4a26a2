import numpy as np
import pytest

from asr.data.pauses import split_at_pauses
from asr.errors import AsrError

RATE = 8000


def talk(rng, seconds):
    """Bursts between pauses of 0.3 to 1 s, under hiss and an offset; and the pauses' spans."""
    parts, pauses, length = [], [], 0
    while length < seconds * RATE:
        burst, pause = (round(rng.uniform(*span) * RATE) for span in [(2, 7), (0.3, 1)])
        syllables = np.abs(np.sin(np.arange(burst) * 12 / RATE))
        parts += [rng.normal(0, rng.uniform(0.05, 0.2), burst) * syllables, np.zeros(pause)]
        pauses.append((length + burst, length := length + burst + pause))
    return (np.concatenate(parts) + rng.normal(0.1, 0.003, length)).astype(np.float32), pauses


def starts(samples, block, longest=30.0):
    blocks = (samples[first : first + block] for first in range(0, len(samples), block))
    firsts, pieces = zip(*split_at_pauses(blocks, RATE, longest), strict=True)
    np.testing.assert_array_equal(np.concatenate(pieces), samples)
    assert list(firsts) == np.cumsum([0, *map(len, pieces)])[:-1].tolist()
    assert all(0 < len(piece) <= longest * RATE for piece in pieces)
    return firsts


@pytest.mark.parametrize("seed", range(5))
def test_cuts_fall_well_inside_pauses_whatever_the_blocks(seed):
    samples, pauses = talk(np.random.default_rng(seed), 150)
    found = starts(samples, len(samples))
    assert found == starts(samples, 997) == starts(samples, 30 * RATE)
    assert 5 < len(found) < 16
    assert all(any(a + 400 < cut < b - 400 for a, b in pauses) for cut in found[1:])


def test_a_cut_is_in_the_middle_of_the_longest_pause():
    samples = np.random.default_rng(0).normal(0, 0.1, 40 * RATE)
    samples[15 * RATE : 17 * RATE] /= 50
    samples[25 * RATE : 26 * RATE] /= 50
    assert starts(samples, RATE) == pytest.approx([0, 16 * RATE], abs=200)


def test_with_no_pause_the_quietest_stretch_is_cut():
    samples = np.random.default_rng(0).normal(0, 0.1, 40 * RATE)
    samples[20 * RATE : 20 * RATE + 1000] /= 50
    assert starts(samples, RATE) == pytest.approx([0, 20 * RATE + 500], abs=1200)


def test_what_fits_is_left_whole():
    samples = talk(np.random.default_rng(0), 31)[0]
    assert starts(samples[: 30 * RATE], 1000) == (0,)
    assert len(starts(samples[: 30 * RATE + 1], 1000)) == 2
    assert list(split_at_pauses([np.zeros(0)], RATE)) == []


@pytest.mark.parametrize("level", [0, 0.01])
@pytest.mark.parametrize("longest", [1, 30])
def test_silence_is_cut_into_few_pieces(level, longest):
    samples = np.random.default_rng(0).normal(0, level, 4 * longest * RATE)
    assert len(starts(samples, RATE, longest)) <= 9


def test_pieces_cannot_be_tiny():
    with pytest.raises(AsrError, match="1 s or more"):
        next(split_at_pauses([], RATE, 0))
