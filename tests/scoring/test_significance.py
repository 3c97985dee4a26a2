import itertools

import numpy as np
import pytest
from scipy.stats import binomtest

from asr.scoring.significance import paired_p_value


@pytest.mark.parametrize("seed", range(8))
def test_it_matches_enumerating_every_swap(seed):
    ours, theirs = np.random.default_rng(seed).integers(0, 4, (2, 10))
    gaps = ours - theirs
    swapped = np.array(list(itertools.product([1, -1], repeat=10))) @ gaps
    assert paired_p_value(ours, theirs) == pytest.approx(np.mean(abs(swapped) >= abs(gaps.sum())))


@pytest.mark.parametrize(("wins", "losses"), [(0, 6), (3, 12), (5, 5), (900, 1100)])
def test_for_isolated_words_it_is_mcnemars_exact_test(wins, losses):
    ours, theirs = [0] * wins + [1] * losses + [0, 1], [1] * wins + [0] * losses + [0, 1]
    assert paired_p_value(ours, theirs) == pytest.approx(binomtest(wins, wins + losses).pvalue)
