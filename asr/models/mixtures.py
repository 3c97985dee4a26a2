"""A Gaussian mixture for each unit."""

import math
from typing import Literal, Self

import torch
from torch import Tensor

from asr.hmm.estimable import Estimable, reestimated
from asr.models.base import Accumulate, GenerativeModel
from asr.models.gaussians import Gaussians

# EM shares a frame among a mixture's components; K-means gives it all to the nearest mean.
Assignment = Literal["soft", "nearest"]

NEGLIGIBLE_LOG = -30.0  # smaller shares would become denormals, which are slow


class GaussianMixtures(GenerativeModel, Estimable):
    """
    Args:
        gaussians: with one group for each unit.
        log_weights: (units, components); -inf pads a mixture that has fewer.
        weight_floor: applied at every update.
        frames_per_component: a mixture grows only while it has so many frames for each.
    """

    log_weights: Tensor

    def __init__(
        self,
        gaussians: Gaussians,
        log_weights: Tensor,
        weight_floor: float = 1e-4,
        frames_per_component: float = 20.0,
        assignment: Assignment = "soft",
    ) -> None:
        super().__init__()
        self.gaussians = gaussians
        self.register_buffer("log_weights", log_weights)
        self.weight_floor, self.frames_per_component = weight_floor, frames_per_component
        self.assignment = assignment
        self.occupancy = torch.full((len(log_weights),), math.inf)  # frames, at the last update

    def expect(self, frames: Tensor, units: Tensor | None = None) -> tuple[Tensor, Accumulate]:
        if units is None:
            units = torch.arange(len(self.log_weights), device=frames.device)
        terms = self.gaussians.expand(frames)
        coefficients = self.gaussians.coefficients.transpose(0, 1)[:, units]
        coefficients[..., 0] += self.log_weights[units].T.clamp(min=-1e30)
        # Frames run along the last axis, so that the sums over components are vectorised.
        shares = (coefficients.flatten(0, 1) @ terms.T).view(-1, len(units), len(terms))
        peak = shares.detach().amax(0)
        shares = shares.sub_(peak).clamp_(min=NEGLIGIBLE_LOG).exp_()
        total = shares.sum(0)

        def accumulate(posteriors: Tensor) -> None:
            if self.assignment == "nearest":
                live = self.log_weights[units].isfinite()
                shares.copy_(self.gaussians.nearest(terms, units, live).permute(2, 1, 0) * total)
            shares.mul_(posteriors.flatten(0, 1).T.contiguous() / total)
            sums = (shares.flatten(0, 1) @ terms).view_as(coefficients).transpose(0, 1).double()
            self.gaussians.counts.index_add_(0, units, sums)
            self.counts.index_add_(0, units, sums[..., 0])

        return (peak + total.log()).T.unflatten(0, frames.shape[:2]), accumulate

    def counts_shape(self) -> tuple[int, ...]:
        return self.log_weights.shape

    def update(self) -> None:
        self.log_weights = reestimated(self.log_weights, self.counts, self.weight_floor)
        self.occupancy = self.counts.sum(1).cpu()

    def select(self, units: Tensor) -> Self:
        gaussians = self.gaussians.select(units)
        return self.replace(gaussians=gaussians, log_weights=self.log_weights[units])

    @property
    def components(self) -> int:
        return self.log_weights.shape[1]

    def split(self, components: int) -> Self:
        """Halve each mixture's heaviest components. One call at most doubles their number."""
        log_weights, order = self.log_weights.sort(dim=1, descending=True, stable=True)
        live = log_weights.isfinite().sum(1, keepdim=True)
        affordable = (self.occupancy[:, None] / self.frames_per_component).nan_to_num(math.inf)
        wanted = affordable.clamp(max=components).long().to(live).clamp(live, 2 * live)
        slots = torch.arange(int(wanted.max()), device=live.device)
        is_parent, is_child = slots < wanted - live, (slots >= live) & (slots < wanted)
        ranks = slots % live
        log_weights = log_weights.gather(1, ranks) - math.log(2) * (is_parent | is_child)
        shifts = is_parent.float() - is_child.float()
        return self.replace(
            gaussians=self.gaussians.rearranged(order.gather(1, ranks), shifts),
            log_weights=log_weights.masked_fill(slots >= wanted, -math.inf),
        )
