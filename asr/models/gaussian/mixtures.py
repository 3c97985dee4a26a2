"""A Gaussian mixture for each unit."""

import math
from typing import Literal, Self
from weakref import WeakKeyDictionary

import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.functional import pad

from asr.hmm.estimable import Estimable, reestimated
from asr.models.base import Accumulate, GenerativeModel
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.sparse_statistics import add_statistics
from asr.models.scoring import PackedMixtures
from asr.support.devices import pieces
from asr.support.threads import in_threads

# EM shares a frame among a mixture's components; K-means gives it all to the nearest mean.
Assignment = Literal["soft", "nearest"]

NEGLIGIBLE_LOG = -30.0  # smaller shares would become denormals, which are slow
_CACHED_VALUES = 200_000  # so many densities stay in a core's cache while they are summed
_DEVICE_VALUES = 1 << 26  # and so many take 256 MB of an accelerator's memory
_LEAST_PACKED = 3000  # Gaussians
_LANES = 16  # rows are padded to whole vectors

_packed: WeakKeyDictionary[Gaussians, tuple[Tensor, ndarray, ndarray]] = WeakKeyDictionary()


def _in_lanes(rows: Tensor) -> ndarray:
    return pad(rows.float(), (0, -rows.shape[1] % _LANES)).numpy()


def _log_mixtures(coefficients: Tensor, terms: Tensor) -> Tensor:
    """(components, units, terms) and (frames, terms), to (units, frames)."""
    # Frames run along the last axis, so that the sums over components are vectorised.
    logs = (coefficients.flatten(0, 1) @ terms.T).unflatten(0, coefficients.shape[:2])
    if len(logs) == 1:
        return logs[0]
    peak = logs.detach().amax(0)
    return logs.sub_(peak).clamp_(min=NEGLIGIBLE_LOG).exp_().sum(0).log_().add_(peak)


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

    def expect(self, frames: Tensor, units: Tensor | None = None) -> tuple[Tensor, Accumulate]:
        if units is None:
            units = torch.arange(len(self.log_weights), device=frames.device)
        terms = self.gaussians.expand(frames)
        coefficients = self.gaussians.coefficients[units]
        coefficients[..., 0] += self.log_weights[units].clamp(min=-1e30)
        on_cpu = frames.device.type == "cpu"
        rows = max(
            128, (_CACHED_VALUES if on_cpu else _DEVICE_VALUES) // coefficients.shape[:2].numel()
        )
        by_component = coefficients.transpose(0, 1).contiguous()
        scores = torch.cat([_log_mixtures(by_component, part).T for part in pieces(terms, rows)])

        def accumulate(posteriors: Tensor) -> None:
            posteriors = posteriors.flatten(0, 1).to(terms).contiguous()
            sums = torch.zeros_like(coefficients)
            if on_cpu and self.assignment == "soft":
                arrays = [t.numpy() for t in (terms, coefficients, scores, posteriors, sums)]
                work = len(terms) * coefficients.shape[1] * 10
                in_threads(lambda *share: add_statistics(*share, *arrays), len(units), work)
            else:
                for part, own in zip(terms.split(rows), posteriors.split(rows), strict=True):
                    sums += self.dense_statistics(part, coefficients, units, own)
            self.gaussians.add(units, sums)
            self.add(units, sums[..., 0])

        return scores.to(frames.dtype).unflatten(0, frames.shape[:2]), accumulate

    def packed(self, frames: Tensor) -> PackedMixtures | None:
        gaussians, live = self.gaussians, self.log_weights.isfinite()
        is_plain = gaussians.coefficients.dtype == torch.float32 and live.device.type == "cpu"
        if not is_plain or live.numel() < _LEAST_PACKED:
            return None
        if gaussians not in _packed or _packed[gaussians][0] is not gaussians.coefficients:
            rows = gaussians.coefficients[live]
            rows[:, 0] += self.log_weights[live]
            first = pad(live.sum(1).cumsum(0), (1, 0)).numpy().astype("u4")
            _packed[gaussians] = gaussians.coefficients, _in_lanes(rows), first
        return PackedMixtures(_in_lanes(gaussians.expand(frames)), *_packed[gaussians][1:])

    def dense_statistics(
        self, terms: Tensor, coefficients: Tensor, units: Tensor, posteriors: Tensor
    ) -> Tensor:
        """The sums of `add_statistics` as matrix products, which suit an accelerator."""
        if self.assignment == "nearest":
            shares = self.gaussians.nearest(terms, units, self.log_weights[units].isfinite())
        else:
            shares = torch.einsum("nf,umf->num", terms, coefficients).softmax(2)
        return torch.einsum("num,nf->umf", shares * posteriors[..., None], terms)

    def counts_shape(self) -> tuple[int, ...]:
        return self.log_weights.shape

    def update(self) -> None:
        self.log_weights = reestimated(self.log_weights, self.counts, self.weight_floor)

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
        counts = getattr(self, "counts", torch.full((1, 1), math.inf))  # of the last update
        affordable = (counts.sum(1, keepdim=True) / self.frames_per_component).nan_to_num(math.inf)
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
