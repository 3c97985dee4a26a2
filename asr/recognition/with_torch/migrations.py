"""The classes of earlier model formats that today's classes stand in for."""

import re
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from asr.decoding.whisper.decoder import WhisperPass
from asr.decoding.whisper.model import Whisper
from asr.decoding.whisper.network import renamed, text_for
from asr.decoding.whisper.vocabulary import Marks
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.pretrained.whisper import WhisperEncoder
from asr.models.neural.tdnn import HybridTdnn, MouthConvolutions, Tdnn

_LAYERS = {
    "projection.": "network.first.",
    "spatial.": "network.pictures.layers.",
    "temporal.": "network.layers.",
    "output.": "network.last.",
    "mean": "network.mean",
    "deviation": "network.deviation",
}


def _frame_network(
    mean: Tensor,
    deviation: Tensor,
    log_priors: Tensor,
    hidden: int,
    dilations: Sequence[int],
    step: int,
    dropout: float,
    prior_scale: float,
    pictures: MouthConvolutions | None = None,
) -> HybridTdnn:
    network = Tdnn(
        mean, deviation, len(log_priors), hidden, dilations, step, dropout, True, pictures
    )

    def rename(_: Any, state: dict[str, Tensor], prefix: str, *__: Any) -> None:
        for old, new in _LAYERS.items():
            for key in [key for key in state if key.startswith(prefix + old)]:
                tensor = state.pop(key)
                if re.search(r"temporal\.\d+\.0\.weight$", key):  # the step itself came first
                    tensor = tensor.unflatten(1, (3, -1))[:, [1, 0, 2]].flatten(1)
                if key.endswith("projection.weight") and not pictures:  # frame by frame
                    tensor = tensor.unflatten(1, (-1, len(mean))).mT.flatten(1)
                state[prefix + new + key.removeprefix(prefix + old)] = tensor
        state.setdefault(f"{prefix}network.mean", mean)
        state.setdefault(f"{prefix}network.deviation", deviation)
        hook.remove()

    hybrid = HybridTdnn(network, log_priors, prior_scale)
    hook = hybrid.register_load_state_dict_pre_hook(rename)
    return hybrid


def _mouth_network(columns: int, rows: int, channels: Sequence[int], **rest: Any) -> HybridTdnn:
    pictures = MouthConvolutions(columns, rows, channels)
    return _frame_network(torch.zeros(1), torch.ones(1), pictures=pictures, **rest)


def _whisper_rescorer(
    encoder: WhisperEncoder,
    norm: Tensor,
    config: dict[str, Any],
    tokenizer: str,
    prompt: list[int],
    end: int,
    candidates: int,
    weight: float,
) -> WhisperPass:
    """Its prompt shows Whisper the model's own spelling, and it hears no padding."""
    marks = Marks(
        start=prompt, languages={}, task=[], end=end, suppressed=[], never_first=[], is_plain=True
    )
    whisper = Whisper(encoder, text_for(config), tokenizer, marks)
    return WhisperPass(whisper, candidates, weight, True)


def with_todays_keys(tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    """A `WhisperRescorer` held its encoder itself, and Transformers' decoder."""
    if (norm := tensors.get("rescorer.norm")) is None:
        return tensors

    def under(prefix: str) -> dict[str, Tensor]:
        return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}

    parts = {
        "text": renamed(under("rescorer.decoder."), [*norm]),
        "encoder": under("rescorer.encoder."),
    }
    return tensors | {
        f"rescorer.whisper.{part}.{key}": tensor
        for part, own in parts.items()
        for key, tensor in own.items()
    }


EARLIER_CLASSES = {
    "WhisperRescorer": _whisper_rescorer,
    "FrontEnd": CepstralFrontEnd,
    "FrameNetwork": _frame_network,
    "MouthNetwork": _mouth_network,
}
