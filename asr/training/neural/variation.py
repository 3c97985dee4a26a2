"""Random changes to a network's (batch, frames, dims) windows, as another take might make them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import affine_grid, grid_sample

from asr.features.base import FrontEnd
from asr.features.cepstral.warping import random_warps
from asr.features.lips import MouthPixels
from asr.media import torchaudio
from asr.training import ranks

# Given some rows of a batch, the first one's place in it, and its size.
Varied = Callable[[Tensor, torch.Generator, int, int], Tensor]

_WARPS_PER_BATCH = 8


@dataclass(frozen=True)
class Variation:
    """The largest changes.

    Attributes:
        stretch: in time, relative.
        shift: of a picture, as a share of its width or height.
        zoom: relative.
        turn: in radians.
        contrast: relative.
        warp: of the formants in cepstra, as a share of the frequency axis.
        frequency_mask: the share of the frequencies, or of other features' columns, that is hidden.
        time_mask: the share of a window that is hidden.
    """

    stretch: float = 0.0
    shift: float = 0.0
    zoom: float = 0.0
    turn: float = 0.0
    contrast: float = 0.0
    warp: float = 0.0
    frequency_mask: float = 0.0
    time_mask: float = 0.0

    def for_frames(self, front_end: FrontEnd, dims: int) -> Varied:
        """A function that makes all the changes but the stretch."""
        warps = random_warps(front_end, dims, self.warp, mask=self.frequency_mask)

        def varied(windows: Tensor, random: torch.Generator, first: int, total: int) -> Tensor:
            if pixels := pixels_of(front_end, dims):
                draws = 2 * torch.rand(5, total, generator=random) - 1
                windows = self._moved(windows, pixels, draws[:, first : first + len(windows)])
            if warps is None:
                windows = _masked(windows, self.frequency_mask, axis=2)
            else:
                size = math.ceil(total / _WARPS_PER_BATCH)
                for start in range(-first, total - first, size):
                    part = windows[max(start, 0) : max(start + size, 0)]
                    part.copy_(part @ warps[torch.randint(len(warps), (), generator=random)])
            return _masked(windows, self.time_mask, axis=1)

        return varied

    def _moved(self, windows: Tensor, pixels: MouthPixels, draws: Tensor) -> Tensor:
        rows, columns = pixels.rows, pixels.columns
        right, down, zoom, turn, contrast = draws
        zoom, turn = (1 + self.zoom) ** zoom, self.turn * turn
        matrices = [zoom, -turn * rows / columns, 2 * self.shift * right]
        matrices += [turn * columns / rows, zoom, 2 * self.shift * down]
        planes = windows.unflatten(2, (rows, columns))
        grid = affine_grid(torch.stack(matrices, 1).view(-1, 2, 3), [*planes.shape], False)
        moved = grid_sample(planes, grid, padding_mode="border", align_corners=False)
        return moved.flatten(2) * (1 + self.contrast) ** contrast[:, None, None]


def pixels_of(front_end: FrontEnd, dims: int) -> MouthPixels | None:
    """The analysis, if frames of this width are nothing but pictures."""
    pixels = getattr(front_end, "analysis", None)
    return pixels if isinstance(pixels, MouthPixels) and pixels.count == dims else None


def _masked(windows: Tensor, share: float, axis: int) -> Tensor:
    """SpecAugment. What it hides becomes the window's mean, as features are not centred on 0."""
    if not share:
        return windows
    mean, widest = windows.mean(1, keepdim=True), round(share * windows.shape[axis]) + 1
    with ranks.own_randomness(windows.device):
        return mean + torchaudio().functional.mask_along_axis_iid(windows - mean, widest, 0.0, axis)
