"""Whisper's decoder. Its layers are spelled out, so that tokens may form a tree."""

from collections.abc import Sequence
from typing import Any, cast

import torch
from numpy import ndarray
from torch import Tensor, nn
from torch.nn.functional import gelu, scaled_dot_product_attention

from asr.features.pretrained.encoder import in_float32
from asr.features.pretrained.packing import linear
from asr.features.pretrained.padding import padded, summarised
from asr.support.stored import Stored

Keys = tuple[Tensor, Tensor, Tensor]  # of a sound, with their values and the bias of their scores


class _Layer(nn.Module):
    def __init__(self, dims: int, heads: int, hidden: int) -> None:
        super().__init__()
        self.heads = heads
        self.attention_norm, self.sound_norm, self.mlp_norm = (nn.LayerNorm(dims) for _ in "123")
        self.qkv, self.mixing = nn.Linear(dims, 3 * dims), nn.Linear(dims, dims)
        self.sound_q, self.sound_kv = nn.Linear(dims, dims), nn.Linear(dims, 2 * dims)
        self.sound_mixing = nn.Linear(dims, dims)
        self.up, self.down = nn.Linear(dims, hidden), nn.Linear(hidden, dims)

    def by_head(self, layer: nn.Linear, values: Tensor) -> Tensor:
        """(rows, dims) to (parts, heads, rows, head's dims), with a part for each of q, k and v."""
        parts = layer.out_features // layer.in_features
        found = linear(layer, values).float().unflatten(1, (parts, self.heads, self.head_dims))
        return found.permute(1, 2, 0, 3)

    @property
    def head_dims(self) -> int:
        return self.mixing.in_features // self.heads

    def forward(
        self, values: Tensor, earlier: Tensor, sound: Keys, visible: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The (tokens, dims) after it, their keys and values behind the `earlier` ones, and the
        (heads, tokens, frames) attention to the sound."""
        qkv = self.by_head(self.qkv, self.attention_norm(values))
        kept = torch.cat([earlier, qkv[1:]], 2)
        with in_float32():
            said = scaled_dot_product_attention(qkv[:1], kept[:1], kept[1:], visible)[0]
        values = values + linear(self.mixing, said.transpose(0, 1).flatten(1))
        queries = self.by_head(self.sound_q, self.sound_norm(values))[0] * self.head_dims**-0.5
        with in_float32():
            attention = (queries @ sound[0].mT + sound[2]).softmax(2)
            heard = attention @ sound[1]
        values = values + linear(self.sound_mixing, heard.transpose(0, 1).flatten(1))
        values = values + linear(self.down, gelu(linear(self.up, self.mlp_norm(values))))
        return values, kept, attention


class WhisperText(Stored):
    """
    Args:
        longest: the most tokens in a sequence, with its prompt.
        timing: the layer and number of each head whose attention follows the words in time.
    """

    def __init__(
        self,
        tokens: int,
        longest: int,
        dims: int,
        depth: int,
        heads: int,
        hidden: int,
        timing: Sequence[Sequence[int]],
    ) -> None:
        super().__init__()
        self.tokens, self.longest, self.dims, self.depth = tokens, longest, dims, depth
        self.heads, self.hidden, self.timing = heads, hidden, [[*own] for own in timing]
        with torch.device("meta"):  # drawing weights that are about to be replaced takes seconds
            self.sound_norm, self.last_norm = nn.LayerNorm(dims), nn.LayerNorm(dims)
            self.positions = nn.Embedding(longest, dims)
            self.layers = nn.ModuleList(_Layer(dims, heads, hidden) for _ in range(depth))
            self.output = nn.Linear(dims, tokens)  # its weights are the tokens' embeddings too
        self.to_empty(device="cpu").requires_grad_(False)

    def embedded(self, tokens: Tensor) -> Tensor:
        return self.output.weight[tokens]

    def keys_of(self, frames: Tensor, padding: Tensor | None) -> list[Keys]:
        """Each layer's, for the encoder's (frames, dims) and then the padding."""
        frames, found = self.sound_norm(frames), []
        for index, layer in enumerate(cast(Sequence[_Layer], self.layers)):
            keys, values = layer.by_head(layer.sound_kv, frames).contiguous()
            alone = keys, values, keys.new_zeros(1)
            found.append(alone if padding is None else padded(keys, values, padding[index]))
        return found

    @staticmethod
    def no_keys(sound: list[Keys]) -> list[Tensor]:
        """Each layer's `earlier` keys and values, before the first token."""
        return [torch.stack([keys[:, :0], values[:, :0]]) for keys, values, _ in sound]

    def summary_of(self, silence: Tensor) -> Tensor:
        """The padding, given the encoder's (frames, dims) for it."""
        return torch.stack(
            [summarised(keys, values) for keys, values, _ in self.keys_of(silence, None)]
        )

    def forward(
        self,
        tokens: Tensor,
        positions: Tensor,
        visible: Tensor,
        earlier: list[Tensor],
        sound: list[Keys],
    ) -> tuple[Tensor, Tensor, list[Tensor]]:
        """As `Steps`, with each layer's keys and values passed in and out."""
        values, kept, followed = self.embedded(tokens) + self.positions(positions), [], []
        for index, layer in enumerate(self.layers):
            values, own, attention = layer(values, earlier[index], sound[index], visible)
            kept.append(own)
            followed += [attention[head] for place, head in self.timing if place == index]
        scores = linear(self.output, self.last_norm(values)).float().log_softmax(1)
        return scores, torch.stack(followed).mean(0), kept


class TorchSteps:
    """`Steps` for the sound whose `keys_of` are given."""

    def __init__(self, text: WhisperText, sound: list[Keys], precision: Any) -> None:
        self._text, self._sound, self._precision = text, sound, precision
        self._earlier = text.no_keys(sound)

    @torch.no_grad()
    def __call__(
        self, tokens: ndarray, positions: ndarray, visible: ndarray
    ) -> tuple[ndarray, ndarray]:
        given = (
            torch.tensor(own, device=self._earlier[0].device)
            for own in (tokens, positions, visible)
        )
        with self._precision:
            scores, attention, self._earlier = self._text(*given, self._earlier, self._sound)
        return scores.cpu().numpy(), attention.cpu().numpy()


def text_for(config: dict[str, Any], timing: Sequence[Sequence[int]] | None = None) -> WhisperText:
    """One of the sizes in Transformers' config. It has yet to be given its weights."""
    names = "vocab_size max_target_positions d_model decoder_layers decoder_attention_heads"
    tokens, longest, dims, depth, heads = (config[name] for name in names.split())
    # A model that was cut down may name heads that it no longer has.
    timing = [own for own in timing or () if own[0] < depth and own[1] < heads]
    timing = timing or [
        [layer, head] for layer in range(depth // 2, depth) for head in range(heads)
    ]
    return WhisperText(tokens, longest, dims, depth, heads, config["decoder_ffn_dim"], timing)


def renamed(theirs: dict[str, Tensor], norm: Sequence[Tensor]) -> dict[str, Tensor]:
    """Ours, from the weights of Transformers' `WhisperDecoder` and its encoder's last `norm`."""
    embeddings = theirs["embed_tokens.weight"]
    ours = {"output.weight": embeddings, "output.bias": 0 * embeddings[:, 0]}
    ours |= {"sound_norm.weight": norm[0], "sound_norm.bias": norm[1]}
    ours["positions.weight"] = theirs["embed_positions.weight"]
    sources = {"last_norm": ["layer_norm"]}
    for layer in {key.split(".")[1] for key in theirs if key.startswith("layers.")}:
        for own, names in _NAMES.items():
            sources[f"layers.{layer}.{own}"] = [f"layers.{layer}.{name}" for name in names]
    for own, names in sources.items():
        ours[f"{own}.weight"] = torch.cat([theirs[f"{name}.weight"] for name in names])
        # Keys have no bias.
        biases = [theirs.get(f"{name}.bias", 0 * norm[1]) for name in names]
        ours[f"{own}.bias"] = torch.cat(biases)
    return ours


_NAMES = {
    "attention_norm": ["self_attn_layer_norm"],
    "qkv": ["self_attn.q_proj", "self_attn.k_proj", "self_attn.v_proj"],
    "mixing": ["self_attn.out_proj"],
    "sound_norm": ["encoder_attn_layer_norm"],
    "sound_q": ["encoder_attn.q_proj"],
    "sound_kv": ["encoder_attn.k_proj", "encoder_attn.v_proj"],
    "sound_mixing": ["encoder_attn.out_proj"],
    "mlp_norm": ["final_layer_norm"],
    "up": ["fc1"],
    "down": ["fc2"],
}
