"""Gaussian mixtures that are scored only when a search reaches them.

A narrow search needs a small share of the tied states in each frame. That pays for the loss of
one matrix product over them all, once the model is large.
"""

import math

import numpy as np
from numpy import ndarray

from asr.decoding.dictation.lexicon_network import LexiconNetwork
from asr.decoding.hypothesis import probes
from asr.models.scoring import PackedMixtures
from asr.support.compiled import vector_kernel

_NEGLIGIBLE_LOG = np.float32(-10)

ALL_SCORED = PackedMixtures(np.empty((0, 0), "f4"), np.empty((0, 0), "f4"), np.empty(0, "u4"))


def unscored(mixtures: PackedMixtures) -> ndarray:
    """(frames, units) scores that are -inf until they are needed, but for the `probes`."""
    terms, coefficients, first = mixtures
    scores = np.full((len(terms), len(first) - 1), -math.inf, np.float32)
    for unit in range(scores.shape[1])[probes(scores.shape[1])]:
        logs = coefficients[first[unit] : first[unit + 1]] @ terms.T
        scores[:, unit] = np.log(np.exp(logs - logs.max(0)).sum(0)) + logs.max(0)
    return scores


@vector_kernel
def score_reachable(
    network: LexiconNetwork, tokens: ndarray, mixtures: PackedMixtures, frame: int, scores: ndarray
) -> None:
    """Fill in the (units,) scores of the states that the tokens can move to."""
    first, arcs = network.first, network.arcs
    terms, coefficients, bounds = mixtures.terms[frame], mixtures.coefficients, mixtures.first
    for token in tokens:
        for arc in range(first[2 * token.state + 1], first[2 * token.state + 2]):
            unit = arcs[arc].label
            if scores[unit] > -math.inf:
                continue
            peak, total = np.float32(-1e30), np.float32(0)
            for gaussian in range(bounds[unit], bounds[unit + 1]):
                density = np.float32(0)
                for term in range(len(terms)):
                    density += coefficients[gaussian, term] * terms[term]
                gap = -abs(density - peak)
                share = math.exp(gap) if gap > _NEGLIGIBLE_LOG else np.float32(0)
                total = total * share + np.float32(1) if density > peak else total + share
                peak = max(peak, density)
            scores[unit] = peak + math.log(total)
