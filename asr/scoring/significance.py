"""Whether two systems differ by more than chance, on the same utterances."""

from collections.abc import Sequence

import numpy as np


def paired_p_value(errors: Sequence[int], rival_errors: Sequence[int]) -> float:
    """The exact two-sided permutation test, given each system's errors in each utterance.

    It is the chance of totals at least so far apart if each utterance's two counts were swapped
    at random. For isolated words that is McNemar's exact test.
    """
    gaps = [ours - theirs for ours, theirs in zip(errors, rival_errors, strict=True)]
    chances = np.ones(1)  # of each sum of the gaps that fall one way
    for gap in filter(None, map(abs, gaps)):
        chances = (np.pad(chances, (0, gap)) + np.pad(chances, (gap, 0))) / 2
    smaller_side = (sum(map(abs, gaps)) - abs(sum(gaps))) // 2
    return min(1.0, 2 * float(chances[: smaller_side + 1].sum()))
