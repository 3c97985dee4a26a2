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


def _katz(seen: Counts) -> ndarray:
    """Good-Turing discounts on small counts, or absolute ones where those are not in (0, 1)."""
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
    return _absolute(seen)


def _absolute(seen: Counts) -> ndarray:
    _, once, twice = seen.counts_of_counts(2)
    discount = once / (once + 2 * twice) if once and twice else 0.5
    return np.maximum(seen.counts - discount, 0) / seen.totals()


def _witten_bell(seen: Counts) -> ndarray:
    return seen.counts / (seen.totals() + seen.among_siblings(seen.counts > 0))


def _linear(seen: Counts) -> ndarray:
    """Give up the share of the n-grams that were seen once, kept off 0 and 1 by adding one."""
    share = (seen.counts_of_counts(1)[1] + 1) / (seen.counts.sum() + 2)
    return (1 - share) * seen.counts / seen.totals()


def _three_discounts(seen: Counts) -> ndarray:
    """Chen and Goodman's discounts for counts of 1, 2 and more, or half of 1, 2 and 3."""
    n, sizes = seen.counts_of_counts(4)[1:], np.arange(1, 4)
    discounts = sizes / 2
    if n.all():
        estimated = sizes - (sizes + 1) * n[0] / (n[0] + 2 * n[1]) * n[1:] / n[:-1]
        if (estimated > 0).all():
            discounts = estimated
    return (seen.counts - np.r_[0, discounts][np.minimum(seen.counts, 3)]) / seen.totals()


class Smoothing(NamedTuple):
    discounted: Callable[[Counts], ndarray]  # (n-grams,), summing to under one in each history
    interpolates: bool = True  # or else only unseen words share what is left
    counts_contexts: bool = False  # lower orders count the different words before an n-gram


SMOOTHINGS = {
    "kneser_ney": Smoothing(_three_discounts, counts_contexts=True),
    "katz": Smoothing(_katz, interpolates=False),
    "absolute": Smoothing(_absolute, interpolates=False),
    "witten_bell": Smoothing(_witten_bell),
    "linear": Smoothing(_linear, interpolates=False),
}
