"""The families of generative model, each started from frames whose units are known."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.hmm.estimable import estimables
from asr.hmm.hmm_set import HmmSet
from asr.models.base import GenerativeModel
from asr.models.gaussian.codebook import DistortionMeasure, lbg
from asr.models.gaussian.discrete import DiscreteTables
from asr.models.gaussian.gaussians import Covariance, Gaussians
from asr.models.gaussian.mixtures import Assignment, GaussianMixtures
from asr.models.gaussian.shared_mixtures import SharedMixtures
from asr.training import ranks
from asr.training.gaussian.counting import counted, update

_FRAMES_PER_CODE = 150  # more would hardly move a codebook
_CHUNK = 4000


class Seed(NamedTuple):
    frames: Tensor  # (frames, dims), in random order
    units: Tensor  # (frames,)
    hmms: HmmSet


@dataclass(frozen=True, kw_only=True)
class Family:
    """
    Attributes:
        size: of a codebook, pool or mixture.
        scalar_size: the most for a stream of one value, such as energy.
        variance_floor: as a share of the global variance.
        smoothing: frames of imagined evidence against a full covariance's correlations.
        floor: for code probabilities and mixture weights.
    """

    size: int
    scalar_size: int = 32
    covariance: Covariance = "diagonal"
    variance_floor: float = 0.01
    smoothing: float = 50.0
    floor: float = 1e-4

    def __post_init__(self) -> None:
        if min(self.size, self.scalar_size) < 1 or min(self.variance_floor, self.floor) <= 0:
            raise AsrError(f"Sizes and floors must be above 0 in {self}.")

    def start(self, seed: Seed) -> GenerativeModel:
        """A model whose weights are still equal."""
        raise NotImplementedError

    def _size(self, seed: Seed) -> int:
        return min(self.size, self.scalar_size) if seed.frames.shape[1] == 1 else self.size

    def _variance_floor(self, seed: Seed) -> Tensor:
        return self.variance_floor * seed.frames.var(0, correction=0).clamp(min=1e-8)

    def _equal_weights(self, seed: Seed) -> Tensor:
        return torch.full((seed.hmms.num_units, self._size(seed)), -math.log(self._size(seed)))

    def _clusters(self, seed: Seed, groups: Tensor) -> Gaussians:
        """Run K-means on the frames of each group, given the (units,) group of each unit."""
        size, floor, owners = self._size(seed), self._variance_floor(seed), groups[seed.units]
        banks = []
        for group in range(int(groups.max()) + 1):
            frames = seed.frames[owners == group]
            frames = (frames if len(frames) > 1 else seed.frames)[: _FRAMES_PER_CODE * size]
            banks.append(lbg(frames, size, floor, "euclidean", self.covariance, self.smoothing)[1])
        return banks[0].replace(
            means=torch.cat([bank.means for bank in banks]),
            variances=torch.cat([bank.variances for bank in banks]),
        )


@dataclass(frozen=True, kw_only=True)
class Discrete(Family):
    distortion: DistortionMeasure = "euclidean"

    def start(self, seed: Seed) -> GenerativeModel:
        size, floor = self._size(seed), self._variance_floor(seed)
        frames = seed.frames[: _FRAMES_PER_CODE * size]
        codebook, _ = lbg(frames, size, floor, self.distortion, self.covariance, self.smoothing)
        return DiscreteTables(codebook, self._equal_weights(seed), self.floor)


@dataclass(frozen=True, kw_only=True)
class Continuous(Family):
    assignment: Assignment = "soft"
    frames_per_component: float = 20.0

    def start(self, seed: Seed) -> GenerativeModel:
        gaussians = self._clusters(seed, torch.arange(seed.hmms.num_units))
        options = self.floor, self.frames_per_component, self.assignment
        weights = self._equal_weights(seed)
        frames = seed.units.bincount(minlength=len(weights))[:, None]
        if (frames < self._size(seed)).any():
            is_spare = torch.arange(weights.shape[1]) >= (frames // 2).clamp(min=1)
            weights = weights.masked_fill(is_spare & (frames < self._size(seed)), -math.inf)
        return GaussianMixtures(gaussians, weights.log_softmax(1), *options)


@dataclass(frozen=True, kw_only=True)
class Shared(Family):
    """One pool for all the states, or with `per_hmm` one for the states of each HMM."""

    per_hmm: bool = False
    frozen: bool = False
    top: int | None = None
    assignment: Assignment = "soft"

    def start(self, seed: Seed) -> GenerativeModel:
        pools = torch.tensor(seed.hmms.hmm_of_unit) * self.per_hmm
        gaussians, weights = self._clusters(seed, pools), self._equal_weights(seed)
        if self.frozen:  # then this is their only training: each pool as one mixture
            mixtures = GaussianMixtures(gaussians, weights[: len(gaussians.means)])
            kept = _FRAMES_PER_CODE * gaussians.means.shape[:2].numel()
            fit_to_labels(mixtures, seed.frames[:kept], pools[seed.units[:kept]], iterations=5)
        return SharedMixtures(
            gaussians, pools, weights, self.floor, self.frozen, self.top, self.assignment
        )


def fit_to_labels(
    model: GenerativeModel, frames: Tensor, units: Tensor, iterations: int = 1
) -> None:
    """Run EM on (frames, dims) whose (frames,) units are given."""

    def count(counter: GenerativeModel, rows: Tensor) -> None:
        used, labels = units[rows].unique(return_inverse=True)
        accumulate = counter.expect(frames[None, rows], used)[1]
        accumulate(torch.nn.functional.one_hot(labels[None]).float())

    chunks = units.argsort(stable=True).split(_CHUNK)
    for _ in range(iterations):
        for part in estimables(model):
            part.reset()
        counted(model, count, [chunks[index] for index in ranks.own(len(chunks))])
        update(model)
