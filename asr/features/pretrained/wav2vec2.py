"""Encoders that hear the waveform through convolutions: wav2vec 2.0, XLS-R, HuBERT and WavLM."""

import math
from typing import Any

from torch import Tensor, nn
from torch.nn.functional import layer_norm

from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.features.pretrained.encoder import (
    SAMPLE_RATE,
    Encoder,
    Precision,
    as_front_end,
    chosen_layer,
    standardised,
)
from asr.features.pretrained.hub import pretrained, settings_of, without_code

KINDS = ("wav2vec2", "hubert", "wavlm")
_FIXED: dict[str, Any] = {
    "mask_time_prob": 0.0,
    "mask_feature_prob": 0.0,
    "layerdrop": 0.0,
    "add_adapter": False,
}


class Wav2Vec2Encoder(Encoder):
    """
    Args:
        config: of the Transformers model, with only the layers that are kept.
    """

    block_frames, margin_frames = 500, 100  # they were trained on up to about 20 s

    def __init__(
        self, config: dict[str, Any], origin: dict[str, str | None], precision: Precision = "auto"
    ) -> None:
        from transformers import AutoConfig, AutoModel

        if config["model_type"] not in KINDS:
            raise AsrError(f"A {config['model_type']} model is no encoder of this family.")
        strides, kernels = config["conv_stride"], config["conv_kernel"]
        width = 1 + sum((size - 1) * math.prod(strides[:i]) for i, size in enumerate(kernels))
        hop = math.prod(strides) / SAMPLE_RATE
        super().__init__(hop, width / SAMPLE_RATE, config["hidden_size"], origin, precision)
        self.config = without_code(config)
        self.model = AutoModel.from_config(AutoConfig.for_model(**self.config | _FIXED))
        if config.get("do_stable_layer_norm"):  # it belongs to the last layer of all
            self.model.encoder.layer_norm = nn.Identity()

    @property
    def layers(self) -> nn.ModuleList:  # type: ignore[override]
        return self.model.encoder.layers

    def analyse(self, waveform: Tensor) -> Tensor:
        """One clip at a time, because padding would enter their normalisation."""
        waveform = standardised(waveform.to(self.model.device), 1e-12)
        with self.autocast(waveform.device):
            frames = self.model(waveform[None]).last_hidden_state[0]
        return layer_norm(frames.float(), (self.dims,))


def wav2vec2(
    sample_rate: int = SAMPLE_RATE,
    name: str = "facebook/wav2vec2-base-960h",
    layer: int | None = None,
    revision: str | None = None,
    mean_share: float = 0.0,
    dims: int | None = None,
    precision: Precision = "auto",
) -> FrontEnd:
    model, origin = pretrained(name, KINDS, revision)
    config = settings_of(model)
    config["num_hidden_layers"] = chosen_layer(layer, config["num_hidden_layers"], name)
    ours, weights = Wav2Vec2Encoder(config, origin, precision), model.state_dict()
    ours.model.load_state_dict({key: weights[key] for key in ours.model.state_dict()})
    return as_front_end(ours, sample_rate, mean_share, dims)
