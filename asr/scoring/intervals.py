"""How far a measured error rate may be from the true one."""

import math
from collections.abc import Sequence

from scipy.special import ndtri, stdtrit

_QUANTILE = 0.975
_Z = float(ndtri(_QUANTILE))


def error_rate_interval(errors: Sequence[int], words: Sequence[int]) -> tuple[float, float]:
    """A 95% interval for sum(errors) / sum(words), given both counts for each utterance.

    This is Wilson's interval at an effective sample size, which allows for errors that cluster
    within utterances. For isolated words it is plain Wilson. Utterances are taken as independent,
    so it says nothing of how much the rate varies between speakers.
    """
    counts = list(zip(errors, words, strict=True))
    total = sum(words)
    rate = sum(errors) / total

    # Wilson needs a proportion, so insertions raise the ceiling that the rate is a share of.
    ceiling = max(1.0, *(e / w for e, w in counts if w))
    ceiling += sum(e for e, w in counts if not w) / total
    share = min(rate / ceiling, 1.0)

    # The spread between utterances, relative to the worst case: each all right or all wrong.
    squares = sum(w * w for w in words)
    worst = squares * rate * (ceiling - rate)
    spread = sum((e - rate * w) ** 2 for e, w in counts) / worst if worst > 0 else 1.0
    # A few errors say little about how they cluster, so one worst case is averaged in.
    wrong = sum(e > 0 for e in errors)
    spread = (wrong * spread + 1) / (wrong + 1)
    # The spread is itself an estimate: widen by Student's t, but not past the worst case.
    t = float(stdtrit(max(len(counts) - 1, 1), _QUANTILE))
    spread = min(spread * (t / _Z) ** 2, max(spread, 1.0))

    low, high = _wilson(share, trials=total**2 / squares / spread)
    # Rounding must not leave the rate outside its own interval.
    return (min(ceiling * low, rate), max(ceiling * high, rate))


def _wilson(share: float, trials: float) -> tuple[float, float]:
    pull = _Z**2 / trials
    centre = share + pull / 2
    radius = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return max((centre - radius) / (1 + pull), 0.0), min((centre + radius) / (1 + pull), 1.0)
