import numpy as np
import pytest

from asr.errors import AsrError
from asr.media.pauses import Splitter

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


def starts(samples, block, longest=30.0, pause=None, live=False):
    splitter = Splitter(RATE, pause or longest / 4, live, longest)
    blocks = (samples[first : first + block] for first in range(0, len(samples), block))
    pieces = [piece for block in blocks for piece in splitter.feed(block)] + splitter.rest()
    firsts, pieces, _ = zip(*pieces, strict=True)
    assert list(firsts) == np.cumsum([0, *map(len, pieces)])[:-1].tolist()
    kept = np.concatenate(pieces)
    np.testing.assert_array_equal(kept, samples[: len(kept)])
    assert len(kept) == len(samples) or samples[len(kept) :].std() < 0.005
    assert all(0 < len(piece) <= longest * RATE for piece in pieces)
    return firsts


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("pause", [None, 0.25])
def test_cuts_fall_well_inside_pauses_whatever_the_blocks(seed, pause):
    samples, pauses = talk(np.random.default_rng(seed), 100)
    found = starts(samples, len(samples), pause=pause)
    assert found == starts(samples, 997, pause=pause) == starts(samples, 30 * RATE, pause=pause)
    assert len(pauses) <= len(found) <= len(pauses) + 1 if pause else 3 < len(found) < 12
    assert all(any(a + 400 < cut < b - 400 for a, b in pauses) for cut in found[1:])


def test_live_sound_is_cut_as_soon_as_a_pause_has_lasted():
    samples = np.random.default_rng(0).normal(0, 0.001, 5 * RATE)
    samples[RATE : 2 * RATE] *= 100
    splitter = Splitter(RATE, 0.5, live=True)
    assert splitter.feed(samples[: int(2.4 * RATE)]) == []
    (piece,) = splitter.feed(samples[int(2.4 * RATE) : int(2.8 * RATE)])
    assert 2.2 * RATE < len(piece.samples) < 2.5 * RATE
    assert splitter.feed(samples[3 * RATE :]) + splitter.rest() == []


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
    assert Splitter(RATE, 0.5).rest() == []


@pytest.mark.parametrize("level", [0, 0.01])
@pytest.mark.parametrize("longest", [2, 30])
def test_silence_is_cut_into_few_pieces(level, longest):
    samples = np.random.default_rng(0).normal(0, level, 4 * longest * RATE)
    assert len(starts(samples, RATE, longest)) <= 9


def test_pauses_cannot_be_tiny():
    with pytest.raises(AsrError, match="to 10 s"):
        Splitter(RATE, 0)
