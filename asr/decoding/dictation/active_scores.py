"""Gaussian mixtures that are scored only when a search reaches them.

A narrow search needs a small share of the tied states in each frame. That pays for the loss of
one matrix product over them all, once the model is large.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numba
import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from asr.decoding.dictation.lexicon_network import LexiconNetwork
from asr.decoding.hypothesis import probes
from asr.models.base import AcousticModel
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.models.gaussian.transformed import Transformed
from asr.support.devices import CPU, device_of

_LEAST_GAUSSIANS = 3000
_LANES = 16  # rows are padded to whole vectors
_NEGLIGIBLE_LOG = np.float32(-10)

_packed: WeakKeyDictionary[Gaussians, tuple[Tensor, ndarray, ndarray]] = WeakKeyDictionary()


class PackedMixtures(NamedTuple):
    terms: ndarray  # (frames, terms)
    coefficients: ndarray  # (Gaussians, terms), with the log weights included
    first: ndarray  # (units + 1,) Gaussian of each


ALL_SCORED = PackedMixtures(np.empty((0, 0), "f4"), np.empty((0, 0), "f4"), np.empty(0, "u4"))


def unscored(acoustic: AcousticModel, frames: Tensor) -> tuple[ndarray, PackedMixtures] | None:
    """(frames, units) scores that are -inf until needed, and their source; None if unsuited."""
    model = acoustic.inner if isinstance(acoustic, Transformed) else acoustic
    if type(model) is not GaussianMixtures or device_of(model) != CPU:
        return None
    if (
        model.log_weights.numel() < _LEAST_GAUSSIANS
        or model.gaussians.coefficients.dtype != torch.float32
    ):
        return None
    if isinstance(acoustic, Transformed):
        frames = acoustic.transformed(frames[None])[0]
    gaussians, live = model.gaussians, model.log_weights.isfinite()
    if gaussians not in _packed or _packed[gaussians][0] is not gaussians.coefficients:
        rows = gaussians.coefficients[live]
        rows[:, 0] += model.log_weights[live]
        first = np.r_[0, live.sum(1).cumsum(0).numpy()].astype(np.uint32)
        _packed[gaussians] = gaussians.coefficients, _padded(rows), first
    scores = np.full((len(frames), len(live)), -math.inf, np.float32)
    always = probes(len(live))
    scores[:, always] = model(frames[None], torch.arange(len(live))[always])[0]
    return scores, PackedMixtures(_padded(gaussians.expand(frames)), *_packed[gaussians][1:])


def _padded(rows: Tensor) -> ndarray:
    return torch.nn.functional.pad(rows.float(), (0, -rows.shape[1] % _LANES)).numpy()


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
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
