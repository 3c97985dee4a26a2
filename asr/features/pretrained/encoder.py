"""What the pretrained encoders share, and how their wide frames are made fit for any model."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Literal, Self

import torch
from torch import Tensor, nn

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.features.cache import Example, cached_features
from asr.features.transforms import whitening

Precision = Literal["auto", "float32", "bf16"]
SAMPLE_RATE = 16_000
_FITTED_UTTERANCES = 1000


def automatic_precision(device: torch.device) -> str:
    """$ASR_PRECISION, or else bf16 on a CPU that has instructions for it and otherwise float32."""
    if chosen := os.environ.get("ASR_PRECISION"):
        if chosen not in ("float32", "bf16"):
            raise AsrError(f"ASR_PRECISION must be float32 or bf16, not {chosen!r}.")
        return chosen
    features: dict[str, bool] = getattr(torch.cpu, "get_capabilities", dict)()
    return "bf16" if device.type == "cpu" and features.get("avx512_bf16") else "float32"


def in_float32() -> AbstractContextManager[Any]:
    """Within `Encoder.autocast`, on a CPU."""
    return (
        torch.autocast("cpu", enabled=False) if torch.is_autocast_enabled("cpu") else nullcontext()
    )


class Encoder(FrontEnd):
    """Each frame is one layer's output, with mean 0 and variance 1 over its dimensions.

    Args:
        origin: the name, revision and licence of the weights.
        precision: `auto` leaves it to `automatic_precision`.
    """

    layers: nn.ModuleList
    context = 0.3  # it is paid for with every block
    dynamic_range = 80.0

    def __init__(
        self,
        hop: float,
        window: float,
        dims: int,
        origin: dict[str, str | None],
        precision: Precision,
        sample_rate: int = SAMPLE_RATE,
    ) -> None:
        super().__init__(sample_rate, hop, [dims], window)
        self.origin, self.precision = origin, precision

    def autocast(self, device: torch.device) -> AbstractContextManager[Any]:
        """The context in which the layers run. Training leaves the precision to Lightning."""
        if torch.compiler.is_compiling():
            return nullcontext()
        precision = automatic_precision(device) if self.precision == "auto" else self.precision
        wanted = precision == "bf16" and not torch.is_grad_enabled()
        is_off = not wanted and device.type not in ("cpu", "cuda")  # others may lack autocast
        return torch.autocast("cpu" if is_off else device.type, torch.bfloat16, wanted)


class Projected(FrontEnd):
    """An encoder's frames, less some of each recording's mean, whitened to `dims` by `fit`.

    Args:
        mean_share: of the mean, which holds the voice and the room, but in one word the word too.
        dims: None keeps the encoder's own.
        matrix: (dims, 1 + the encoder's dims), the offset first.
    """

    matrix: Tensor | None
    source: Encoder

    def __init__(
        self, source: Encoder, mean_share: float, dims: int | None, matrix: Tensor | None = None
    ) -> None:
        if dims is not None and dims < 1:
            raise AsrError(f"features.dims must be at least 1, or null, not {dims}.")
        super().__init__(
            SAMPLE_RATE, source.hop, [min(dims or source.dims, source.dims)], source.window
        )
        self.source, self.mean_share = source, mean_share
        self.dynamic_range = source.dynamic_range
        self.context = self.context if mean_share else source.context  # a mean needs more
        self.register_buffer("matrix", matrix)

    def fit(self, utterances: Sequence[Utterance]) -> Self:
        if self.dims == self.source.dims:
            return self
        found = [e for e in cached_features(self.source, utterances) if isinstance(e, Example)]
        chosen = found[:: len(found) // _FITTED_UTTERANCES + 1]
        frames = (self._centred(example.frames) for example in chosen)
        return self.replace(matrix=whitening(frames, self.dims)) if chosen else self

    def _centred(self, frames: Tensor) -> Tensor:
        return frames - self.mean_share * frames.mean(0) if self.mean_share else frames

    def refined(self, frames: Tensor) -> Tensor:
        if self.matrix is None:
            return self._centred(frames)
        matrix = self.matrix.to(frames.device)
        return torch.addmm(matrix[:, 0], self._centred(frames), matrix[:, 1:].T)

    def extract(self, waveforms: Sequence[Tensor]) -> list[Tensor]:
        return [self.refined(frames) for frames in self.source.extract(waveforms)]

    def analyse(self, waveform: Tensor) -> Tensor:
        return self.refined(self.source.analyse(waveform))


def standardised(waveform: Tensor, least_variance: float) -> Tensor:
    centred = waveform - waveform.mean()
    return centred * (centred.square().mean() + least_variance).rsqrt()


def is_pretrained(front_end: FrontEnd) -> bool:
    return any(isinstance(part, Encoder) for part in front_end.modules())


def chosen_layer(layer: int | None, layers: int, name: str) -> int:
    """By default three quarters of the way up: the last layers serve the model's own task."""
    if layer is not None and not 1 <= layer <= layers:
        raise AsrError(f"{name} has the layers 1 to {layers}, not {layer}.")
    return layer or -(-3 * layers // 4)


def as_front_end(
    encoder: Encoder, sample_rate: int, mean_share: float, dims: int | None
) -> FrontEnd:
    if sample_rate != SAMPLE_RATE:
        raise AsrError(
            f"An encoder hears {SAMPLE_RATE} Hz, not {sample_rate}. Any recording is resampled."
        )
    encoder = encoder.eval().requires_grad_(False)
    return Projected(encoder, mean_share, dims) if mean_share or dims else encoder
