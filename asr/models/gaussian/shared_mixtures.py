"""Mixtures that share pools of Gaussians: one for all units, or one for each HMM."""

import math
from typing import Self

import torch
from torch import Tensor

from asr.hmm.estimable import Estimable, reestimated
from asr.models.base import Accumulate, GenerativeModel
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.mixtures import NEGLIGIBLE_LOG, Assignment


class SharedMixtures(GenerativeModel, Estimable):
    """
    Args:
        gaussians: with one group for each pool.
        pools: (units,) int64, the pool of each unit.
        log_weights: (units, components).
        frozen: whether EM leaves the Gaussians alone, and trains only the weights.
        top: sum only so many of a pool's best densities. By default, all.
    """

    pools: Tensor
    log_weights: Tensor

    def __init__(
        self,
        gaussians: Gaussians,
        pools: Tensor,
        log_weights: Tensor,
        weight_floor: float = 1e-4,
        frozen: bool = False,
        top: int | None = None,
        assignment: Assignment = "soft",
    ) -> None:
        super().__init__()
        self.gaussians = gaussians
        self.register_buffer("pools", pools)
        self.register_buffer("log_weights", log_weights)
        self.weight_floor, self.frozen, self.top, self.assignment = (
            weight_floor,
            frozen,
            top,
            assignment,
        )

    def expect(self, frames: Tensor, units: Tensor | None = None) -> tuple[Tensor, Accumulate]:
        if units is None:
            units = torch.arange(len(self.pools), device=frames.device)
            used, pools = torch.arange(len(self.gaussians.means), device=frames.device), self.pools
        else:
            used, pools = self.pools[units].unique(return_inverse=True)
        terms = self.gaussians.expand(frames)
        coefficients = self.gaussians.coefficients[used]
        logs = (terms @ coefficients.flatten(0, 1).T).unflatten(1, coefficients.shape[:2])
        peak = logs.detach().amax(2, keepdim=True)
        densities = logs.sub_(peak).clamp_(min=NEGLIGIBLE_LOG).exp_()
        if self.top and self.top < self.components:
            best = densities.topk(self.top, dim=2)
            densities = torch.zeros_like(densities).scatter(2, best.indices, best.values)
        densities, peak = densities.flatten(1).to(frames.dtype), peak.to(frames.dtype)
        # (units, pools * components), and zero outside each unit's own pool.
        member = (pools[:, None] == torch.arange(len(used), device=pools.device))[..., None]
        weights = (member * self.log_weights[units, None].exp()).flatten(1)
        likelihoods = (densities @ weights.T).clamp(min=1e-30)

        def accumulate(posteriors: Tensor) -> None:
            if self.assignment == "nearest":
                factors = self.gaussians.nearest(terms, used).flatten(1).to(densities)
                ratios, mixing = posteriors.flatten(0, 1), (weights > 0).to(densities)
            else:
                factors, ratios, mixing = densities, posteriors.flatten(0, 1) / likelihoods, weights
            counts = (mixing * (ratios.T @ factors)).unflatten(1, coefficients.shape[:2]).sum(1)
            self.add(units, counts)
            if not self.frozen:
                sums = (factors * (ratios @ mixing)).T.to(terms) @ terms
                self.gaussians.add(used, sums.view_as(coefficients))

        return (likelihoods.log() + peak[:, pools, 0]).unflatten(0, frames.shape[:2]), accumulate

    @property
    def components(self) -> int:
        return self.log_weights.shape[1]

    def counts_shape(self) -> tuple[int, ...]:
        return self.log_weights.shape

    def update(self) -> None:
        self.log_weights = reestimated(self.log_weights, self.counts, self.weight_floor)

    def select(self, units: Tensor) -> Self:
        return self.replace(pools=self.pools[units], log_weights=self.log_weights[units])

    def split(self, components: int) -> Self:
        old, new = self.components, min(max(components, self.components), 2 * self.components)
        slots = torch.arange(new, device=self.pools.device)
        shifts = (slots < new - old).float() - (slots >= old).float()
        pools = len(self.gaussians.means)
        return self.replace(
            gaussians=self.gaussians.rearranged(
                (slots % old).expand(pools, -1), shifts.expand(pools, -1)
            ),
            log_weights=self.log_weights[:, slots % old] - math.log(2) * shifts.abs(),
        )
