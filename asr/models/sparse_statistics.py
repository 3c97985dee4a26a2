"""Mixture statistics on the CPU, for only the few units that have any share of a frame."""

import math

import numba
import numpy as np
from numpy import ndarray

_NEGLIGIBLE = 1e-7


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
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
    for frame in range(len(terms)):
        for unit in range(first, len(coefficients), stride):
            if posteriors[frame, unit] < _NEGLIGIBLE:
                continue
            for component in range(coefficients.shape[1]):
                log_density = np.float32(0)
                for term in range(terms.shape[1]):
                    log_density += coefficients[unit, component, term] * terms[frame, term]
                share = posteriors[frame, unit] * math.exp(log_density - scores[frame, unit])
                if share > _NEGLIGIBLE:
                    for term in range(terms.shape[1]):
                        sums[unit, component, term] += share * terms[frame, term]
