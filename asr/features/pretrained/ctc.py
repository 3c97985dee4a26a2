"""All of a pretrained CTC model but its last layer, which is the acoustic model."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from asr.features.pretrained.encoder import Encoder, Precision, standardised
from asr.features.pretrained.hub import without_code

KINDS = (
    "wav2vec2",
    "hubert",
    "wavlm",
    "data2vec-audio",
    "unispeech",
    "unispeech-sat",
    "sew",
    "sew-d",
    "wav2vec2-conformer",
    "wav2vec2-bert",
)
_OVERLAP = 0.005  # seconds by which a frame's window outlasts its hop
_SHORTEST = 0.08  # seconds; some of the models pool their frames
_PROBE = 0.64  # seconds, a whole number of any model's hops


class CtcEncoder(Encoder):
    """
    Args:
        config: of the Transformers model, and `extractor` of what prepares its input.
        hop: in seconds. By default it is measured.
        model: one that is already loaded.
    """

    block_frames, margin_frames, context = 750, 100, 1.0

    def __init__(
        self,
        config: dict[str, Any],
        extractor: dict[str, Any],
        origin: dict[str, str | None],
        hop: float | None = None,
        precision: Precision = "auto",
        *,
        model: Any = None,
    ) -> None:
        import transformers

        if model is None:
            settings = transformers.AutoConfig.for_model(**without_code(config))
            model = transformers.AutoModelForCTC.from_config(settings)
        takes_spectra = config["model_type"] == "wav2vec2-bert"
        name = "SeamlessM4TFeatureExtractor" if takes_spectra else "Wav2Vec2FeatureExtractor"
        prepare, dims = getattr(transformers, name)(**extractor), model.lm_head.in_features
        model.lm_head, rate = nn.Identity(), prepare.sampling_rate
        if hop is None:
            short, long = (torch.randn(round(seconds * rate)) for seconds in (0.16, 0.16 + _PROBE))
            hop = _PROBE / (len(_run(model, prepare, long)) - len(_run(model, prepare, short)))
        super().__init__(hop, hop + _OVERLAP, dims, origin, precision, rate)
        self.config, self.extractor = without_code(config), extractor
        self.model, self._prepare = model.requires_grad_(False), prepare

    def analyse(self, waveform: Tensor) -> Tensor:
        """One clip at a time, because padding would enter their normalisation."""
        missing: Any = torch.sym_max(0, round(_SHORTEST * self.sample_rate) - waveform.shape[0])
        waveform = pad(waveform, (0, missing))
        with self.autocast(self.model.device):
            return _run(self.model, self._prepare, waveform)


@torch.no_grad()
def _run(model: Any, prepare: Any, waveform: Tensor) -> Tensor:
    """(samples,) to (frames, dims)."""
    if (name := prepare.model_input_names[0]) == "input_values":
        inputs = (standardised(waveform, 1e-7) if prepare.do_normalize else waveform)[None]
    else:
        options = {"sampling_rate": prepare.sampling_rate, "return_tensors": "pt"}
        inputs = prepare(waveform.cpu().numpy(), **options)[name]
    return model(inputs.to(model.device)).logits[0].float()
