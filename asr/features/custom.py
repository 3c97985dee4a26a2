"""A user's own module as a front end."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import torch
from torch import Tensor

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.support.parts import stored_name
from asr.support.stored import Custom

_PROBE = 30  # seconds


class CustomFrontEnd(FrontEnd):
    """`module` maps (1, samples) to (1, frames, dims). Its `fit`, if any, gets some waveforms."""

    def __init__(
        self, sample_rate: int, hop: float, dims: int, window: float, module: Custom
    ) -> None:
        super().__init__(sample_rate, hop, [dims], window)
        self.module = module.eval()

    def fit(self, utterances: Sequence[Utterance]) -> Self:
        if fit := getattr(self.module.module, "fit", None):
            fit([clip.samples for clip in self.some_clips(utterances, 500)])
        return self.eval()

    def analyse(self, waveform: Tensor) -> Tensor:
        try:
            return self.module(waveform[None])[0].float()
        except RuntimeError as error:  # the usual answer to fewer samples than a kernel has
            name = stored_name(self.module.kind)
            raise AsrError(f"{name} cannot analyse {waveform.shape[0]} samples: {error}") from error


@torch.no_grad()
def custom_front_end(sample_rate: int, module: partial, hop: float | None = None) -> FrontEnd:
    """Build `module(sample_rate)`, and find its frames' size and rate by trying it."""
    custom = Custom(module.func, [sample_rate], module.keywords).eval()  # type: ignore[arg-type]
    short, long = (custom(0.1 * torch.randn(1, s * sample_rate))[0] for s in (1, 1 + _PROBE))
    if len(long) <= len(short):
        raise AsrError(f"{stored_name(custom.kind)} gives no more frames for longer sound.")
    hop = hop or round(_PROBE * sample_rate / (len(long) - len(short))) / sample_rate
    return CustomFrontEnd(
        sample_rate, hop, long.shape[1], max(hop, 1 - (len(short) - 1) * hop), custom
    )
