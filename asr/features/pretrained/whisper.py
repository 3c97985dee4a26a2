"""Whisper's encoder, run on each clip's own length and stopped at a middle layer.

Transformers supplies the weights. Its own encoder takes only 30 s at a time, so the layers are
spelled out here, and a trained model runs without importing it.
"""

from typing import Any, cast

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding, gelu, layer_norm, pad, scaled_dot_product_attention
from torch.nn.utils.rnn import pad_sequence

from asr.features.base import FrontEnd
from asr.features.pretrained.encoder import (
    SAMPLE_RATE,
    Encoder,
    Precision,
    as_front_end,
    chosen_layer,
    in_float32,
)
from asr.features.pretrained.hub import pretrained
from asr.features.pretrained.packing import linear
from asr.features.pretrained.padding import padded, summarised
from asr.features.spectra import power_spectrum, windows_of

_FFT, _STEP = 400, 160  # samples, of the spectra; two of them make a frame
_PEAK, _FLOOR = 0.5, -0.7  # of the samples; of their log spectrum, which is what silence gives
_TAIL = 10  # frames of silence, because Whisper has never heard a recording end without some


def _attention(qkv: Tensor, padding: Tensor | None) -> Tensor:
    """(3, heads, frames, dims) to (frames, heads, dims). On a CPU, float32 is quicker for clips."""
    queries, keys, values = qkv.float() if qkv.device.type == "cpu" else qkv
    bias = None
    if padding is not None:
        keys, values, bias = padded(keys, values, padding.to(keys.dtype))
    if torch.compiler.is_compiling():  # the exporter's own form of it makes several more copies
        scores = queries @ keys.mT * keys.shape[2] ** -0.5
        return ((scores if bias is None else scores + bias).softmax(2) @ values).transpose(0, 1)
    bias = None if bias is None else bias[None]  # with three axes, the fused kernel is not used
    with in_float32():
        heard = scaled_dot_product_attention(queries[None], keys[None], values[None], bias)
    return heard[0].transpose(0, 1)


class WhisperLayer(nn.Module):
    def __init__(self, dims: int, heads: int, hidden: int) -> None:
        super().__init__()
        self.heads = heads
        self.attention_norm, self.mlp_norm = nn.LayerNorm(dims), nn.LayerNorm(dims)
        self.qkv, self.mixing = nn.Linear(dims, 3 * dims), nn.Linear(dims, dims)
        self.up, self.down = nn.Linear(dims, hidden), nn.Linear(hidden, dims)

    def by_head(self, values: Tensor) -> Tensor:
        """(frames, dims) to their (3, heads, frames, head's dims) queries, keys and values."""
        qkv = linear(self.qkv, self.attention_norm(values))
        return qkv.unflatten(1, (3, self.heads, -1)).permute(1, 2, 0, 3)

    def forward(self, values: Tensor, lengths: list[int], padding: Tensor | None = None) -> Tensor:
        """(frames, dims) of several clips end to end. Each attends to itself and the padding."""
        qkv = self.by_head(values)
        clips = qkv.split(lengths, 2) if len(lengths) > 1 else [qkv]  # an export's split copies
        heard = torch.cat([_attention(own, padding) for own in clips])
        values = values + linear(self.mixing, heard.flatten(1))
        return values + linear(self.down, gelu(linear(self.up, self.mlp_norm(values))))


class WhisperEncoder(Encoder):
    """
    Args:
        filters: (bands, FFT bins) of the mel spectrum.
        positions: (most frames, dims) embeddings.
        depth: how many layers are kept.
        hidden: the size of each one's perceptron.
        padding: (depth, heads, clusters, values) the `summarised` silence that each attends to.
    """

    filters: Tensor
    positions: Tensor
    padding: Tensor | None

    def __init__(
        self,
        filters: Tensor,
        positions: Tensor,
        depth: int,
        heads: int,
        hidden: int,
        origin: dict[str, str | None],
        precision: Precision = "auto",
        padding: Tensor | None = None,
    ) -> None:
        most, dims = positions.shape
        super().__init__(2 * _STEP / SAMPLE_RATE, 2 * _STEP / SAMPLE_RATE, dims, origin, precision)
        self.register_buffer("filters", filters)
        self.register_buffer("positions", positions)
        self.register_buffer("padding", padding)
        self.depth, self.heads, self.hidden = depth, heads, hidden
        self.conv1 = nn.Conv1d(len(filters), dims, 3, padding=1)
        self.conv2 = nn.Conv1d(dims, dims, 3, stride=2, padding=1)
        self.layers = nn.ModuleList(WhisperLayer(dims, heads, hidden) for _ in range(depth))
        self.most_frames, self.margin_frames = most - _TAIL - 1, most // 15
        self.block_frames = self.most_frames // 2 - self.margin_frames

    def log_mel(self, waveform: Tensor) -> Tensor:
        """(samples,) to (bands, samples // 160), as Whisper was trained on."""
        window = torch.hann_window(_FFT, device=waveform.device)
        sound = pad(waveform[None], (_FFT // 2, _FFT // 2), "reflect")[0]
        power = power_spectrum(windows_of(sound, _FFT, _STEP)[:-1] * window, _FFT)
        logs = (self.filters @ power.T).clamp(min=1e-10).log10()
        return logs.maximum(logs.max() - 8) / 4 + 1

    def encode(self, spectra: list[Tensor], is_whole: bool = False) -> list[Tensor]:
        """Each clip's `log_mel`, to the (frames, dims) that the last layer gives.

        Args:
            is_whole: whether they are padded to 30 s already.
        """
        with self.autocast(spectra[0].device):
            clips = [*map(self._embedded, spectra)]
            values, lengths = torch.cat(clips), [own.shape[0] for own in clips]
            for index, layer in enumerate(self.layers):
                padding = None if is_whole or self.padding is None else self.padding[index]
                values = layer(values, lengths, padding)
        return list(values.float().split(lengths))

    def _embedded(self, spectrum: Tensor) -> Tensor:
        values = gelu(self.conv2(gelu(self.conv1(spectrum)))).T
        return values + embedding(
            torch.arange(values.shape[0], device=values.device), self.positions
        )

    @torch.no_grad()
    def hear_silence(self) -> Tensor:
        """Set the `padding`, and return the (frames, dims) that the last layer gives for it."""
        spectrum = self.filters.new_full((len(self.filters), 2 * len(self.positions)), _FLOOR)
        with self.autocast(spectrum.device):
            values, summaries = self._embedded(spectrum), []
            for layer in self.layers:
                summaries.append(summarised(*cast(WhisperLayer, layer).by_head(values)[1:]))
                values = layer(values, [len(values)])
        self.padding = torch.stack(summaries)
        return values.float()

    def forward(self, waveforms: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        pairs = zip(waveforms.to(self.filters), lengths.tolist(), strict=True)
        spectra = [self._spectrum(waveform[:length]) for waveform, length in pairs]
        lengths = lengths // self.step
        frames = pad_sequence(self.encode(spectra), True)[:, : int(lengths.max())]
        return layer_norm(frames, (self.dims,)), lengths

    def analyse(self, waveform: Tensor) -> Tensor:
        (frames,) = self.encode([self._spectrum(waveform.to(self.filters))])
        return layer_norm(frames[: waveform.shape[0] // self.step], (self.dims,))

    def _spectrum(self, waveform: Tensor) -> Tensor:
        # Whisper centres its first frame on the first sample, and we on half a hop later.
        sound = waveform[_STEP:] - waveform.mean()
        sound = sound * (_PEAK / sound.abs().max().clamp(min=1e-9))
        return self.log_mel(pad(sound, (0, _TAIL * self.step)))


def whisper(
    sample_rate: int = SAMPLE_RATE,
    name: str = "openai/whisper-base",
    layer: int | None = None,
    revision: str | None = None,
    mean_share: float = 0.0,
    dims: int | None = None,
    precision: Precision = "auto",
    padding: bool = False,
) -> FrontEnd:
    model, origin = pretrained(name, ("whisper",), revision)
    depth = chosen_layer(layer, model.config.encoder_layers, name)
    encoder = encoder_of(model, depth, origin, precision).requires_grad_(False)
    if padding:
        encoder.hear_silence()
    return as_front_end(encoder, sample_rate, mean_share, dims)


def encoder_of(
    model: Any, depth: int, origin: dict[str, str | None], precision: Precision
) -> WhisperEncoder:
    """The first layers of a `transformers.WhisperModel`."""
    from transformers import WhisperFeatureExtractor

    config, theirs = model.config, model.encoder
    filters = torch.tensor(WhisperFeatureExtractor(config.num_mel_bins).mel_filters.T).float()
    sizes = depth, config.encoder_attention_heads, config.encoder_ffn_dim
    positions = theirs.embed_positions.weight.detach().clone()
    ours = WhisperEncoder(filters.contiguous(), positions, *sizes, origin, precision)
    ours.conv1, ours.conv2 = theirs.conv1, theirs.conv2
    for own, other in zip(ours.layers, theirs.layers, strict=False):
        attention = other.self_attn
        own.attention_norm, own.mlp_norm = other.self_attn_layer_norm, other.final_layer_norm
        own.mixing, own.up, own.down = attention.out_proj, other.fc1, other.fc2
        q, k, v = attention.q_proj, attention.k_proj, attention.v_proj
        weight, bias = (
            torch.cat([q.weight, k.weight, v.weight]),
            torch.cat([q.bias, 0 * q.bias, v.bias]),
        )
        own.get_submodule("qkv").load_state_dict({"weight": weight, "bias": bias})
    return ours
