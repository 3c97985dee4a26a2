"""Discounting: how much probability the n-grams that were seen keep for themselves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

_KATZ_TRUSTED_ABOVE = 5


class Counts(NamedTuple):
    """The distinct n-grams of one order. Each array is (n-grams,)."""

    counts: ndarray
    word_ids: ndarray  # of the last word
    histories: ndarray  # the index, in the order below, of the n-gram without its last word
    suffixes: ndarray  # the same without its first word
    num_histories: int

    def per_history(self, values: ndarray) -> ndarray:
        """(histories,) sums."""
        return np.bincount(self.histories, values, self.num_histories)

    def among_siblings(self, values: ndarray) -> ndarray:
        """(n-grams,) sums over the n-grams that have the same history."""
        return self.per_history(values)[self.histories]

    def totals(self) -> ndarray:
        return self.among_siblings(self.counts)

    def counts_of_counts(self, highest: int) -> ndarray:
        """How many n-grams were seen 0, 1, … `highest` times."""
        return np.bincount(np.minimum(self.counts, highest + 1), minlength=highest + 2)[:-1]


def _katz(seen: Counts) -> ndarray | None:
    """Good-Turing discounts on small counts, if they are in (0, 1)."""
    for limit in range(_KATZ_TRUSTED_ABOVE, 1, -1):
        n = seen.counts_of_counts(limit + 1)[1:]
        mass = n * np.arange(1, limit + 2)
        if not n.all() or mass[-1] >= mass[0]:
            continue
        trusted = mass[-1] / mass[0]
        ratios = (mass[1:] / mass[:-1] - trusted) / (1 - trusted)
        if ((ratios > 0) & (ratios < 1)).all():
            kept = seen.counts * np.r_[1, ratios, 1][np.minimum(seen.counts, limit + 1)]
            # A history with only large counts would leave nothing for new words.
            undiscounted = seen.among_siblings(seen.counts - kept) == 0
            return kept / (seen.totals() + undiscounted)
    return None


def _absolute(seen: Counts) -> ndarray | None:
    _, once, twice = seen.counts_of_counts(2)
    return _less(seen, once / (once + 2 * twice)) if once and twice else None


def _less(seen: Counts, *discounts: float) -> ndarray:
    """With discounts for counts of 1, 2 and so on. The last holds for larger counts too."""
    taken = np.array([0, *discounts])[np.minimum(seen.counts, len(discounts))]
    return (seen.counts - taken) / seen.totals()


def _witten_bell(seen: Counts) -> ndarray:
    return seen.counts / (seen.totals() + seen.among_siblings(seen.counts > 0))


def _linear(seen: Counts) -> ndarray:
    """Give up the share of the n-grams that were seen once, kept off 0 and 1 by adding one."""
    share = (seen.counts_of_counts(1)[1] + 1) / (seen.counts.sum() + 2)
    return (1 - share) * seen.counts / seen.totals()


def _three_discounts(seen: Counts) -> ndarray | None:
    """Chen and Goodman's, for counts of 1, 2 and more."""
    n, sizes = seen.counts_of_counts(4)[1:], np.arange(1, 4)
    if not n.all():
        return None
    discounts = sizes - (sizes + 1) * n[0] / (n[0] + 2 * n[1]) * n[1:] / n[:-1]
    return _less(seen, *discounts) if (discounts > 0).all() else None


# (n-grams,), summing to under one in each history; None if the counts give no estimate.
Discounting = Callable[[Counts], ndarray | None]


class Smoothing(NamedTuple):
    ways: dict[str, Discounting]  # by what they use. The first that gives an estimate is taken
    interpolates: bool = True  # or else only unseen words share what is left
    counts_contexts: bool = False  # lower orders count the different words before an n-gram

    def discounted(self, seen: Counts) -> tuple[str, ndarray]:
        found = ((name, way(seen)) for name, way in self.ways.items())
        return next((name, kept) for name, kept in found if kept is not None)


_ABSOLUTE: dict[str, Discounting] = {
    "one absolute discount": _absolute,
    "the fixed discount 0.5": lambda seen: _less(seen, 0.5),
}
_KNESER_NEY: dict[str, Discounting] = {
    "Kneser-Ney's discounts": _three_discounts,
    "the fixed discounts 0.5, 1 and 1.5": lambda seen: _less(seen, 0.5, 1, 1.5),
}
SMOOTHINGS = {
    "kneser_ney": Smoothing(_KNESER_NEY, counts_contexts=True),
    "katz": Smoothing({"Katz's discounts": _katz, **_ABSOLUTE}, interpolates=False),
    "absolute": Smoothing(_ABSOLUTE, interpolates=False),
    "witten_bell": Smoothing({"Witten-Bell's weights": _witten_bell}),
    "linear": Smoothing({"a linear discount": _linear}, interpolates=False),
}
