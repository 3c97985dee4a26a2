"""Mixture statistics on the CPU, for only the few units that have any share of a frame."""

import math

import numpy as np
from numpy import ndarray

from asr.support.compiled import vector_kernel

_NEGLIGIBLE = 1e-7
_NEGLIGIBLE_LOG = math.log(_NEGLIGIBLE)


@vector_kernel
def add_statistics(
    first: int,
    stride: int,
    terms: ndarray,
    coefficients: ndarray,
    scores: ndarray,
    posteriors: ndarray,
    sums: ndarray,
) -> None:
    """Add to the `sums` of every `stride`-th unit.

    Args:
        terms: (frames, terms).
        coefficients: (units, components, terms) like `sums`, with the log weights included.
        scores: (frames, units) the mixtures' log densities, like `posteriors`.
    """
    last, zero = coefficients.shape[1] - 1, np.float32(0)
    logs = np.empty(last + 4, terms.dtype)
    for frame in range(len(terms)):
        for unit in range(first, len(coefficients), stride):
            if posteriors[frame, unit] < _NEGLIGIBLE:
                continue
            # Four sums in one loop run twice as fast as a loop for each.
            for a in range(0, last + 1, 4):
                b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
                log_a = log_b = log_c = log_d = zero
                for term in range(terms.shape[1]):
                    log_a += coefficients[unit, a, term] * terms[frame, term]
                    log_b += coefficients[unit, b, term] * terms[frame, term]
                    log_c += coefficients[unit, c, term] * terms[frame, term]
                    log_d += coefficients[unit, d, term] * terms[frame, term]
                logs[a], logs[a + 1], logs[a + 2], logs[a + 3] = log_a, log_b, log_c, log_d
            for component in range(last + 1):
                gap = logs[component] - scores[frame, unit]
                share = posteriors[frame, unit] * math.exp(gap) if gap > _NEGLIGIBLE_LOG else zero
                if share > _NEGLIGIBLE:
                    for term in range(terms.shape[1]):
                        sums[unit, component, term] += share * terms[frame, term]
