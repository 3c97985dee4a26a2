"""Ranking our best sentences again, by how likely Whisper's own decoder finds them."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from asr.decoding.hypothesis import Hypothesis
from asr.features.pretrained.hub import without_code
from asr.features.pretrained.whisper import WhisperEncoder
from asr.support.stored import Stored


class WhisperRescorer(Stored):
    """It only chooses, so the result keeps our vocabulary, grammar and times.

    Args:
        encoder: with all its layers.
        norm: (2, dims) the weight and bias of its last normalisation.
        config: of the Transformers model.
        tokenizer: as the `tokenizers` library writes one.
        prompt: the tokens before a sentence, and `end` the one after it.
        candidates: how many sentences are ranked.
        weight: of Whisper's log probability, beside the language model's.
    """

    norm: Tensor

    def __init__(
        self,
        encoder: WhisperEncoder,
        norm: Tensor,
        config: dict[str, Any],
        tokenizer: str,
        prompt: list[int],
        end: int,
        candidates: int,
        weight: float,
    ) -> None:
        from tokenizers import Tokenizer
        from transformers import WhisperConfig
        from transformers.models.whisper.modeling_whisper import WhisperDecoder

        super().__init__()
        self.encoder, self.config, self.tokenizer = encoder, without_code(config), tokenizer
        self.prompt, self.end, self.candidates, self.weight = prompt, end, candidates, weight
        self.register_buffer("norm", norm)
        self.decoder = WhisperDecoder(WhisperConfig(**self.config)).requires_grad_(False)
        self._tokens = Tokenizer.from_str(tokenizer)

    def forward(
        self, samples: Tensor, found: list[Hypothesis], lm_scale: float
    ) -> list[Hypothesis]:
        """The best first. Sound that is too long for Whisper keeps our own order."""
        texts = ["".join(f" {word.label}" for word in each.words) for each in found]
        rows = [[*self._tokens.encode(t, add_special_tokens=False).ids, self.end] for t in texts]
        longest = len(self.prompt) + max(map(len, rows), default=0)
        is_whole = len(samples) <= 2 * (self.encoder.block_frames or 0) * self.encoder.step
        if len(found) < 2 or not is_whole or longest > self.config["max_target_positions"]:
            return found
        heard = self.encoder.extract([samples])[0].to(self.norm) * self.norm[0] + self.norm[1]
        scores = (lm_scale * self.weight * self.log_probability(row, heard) for row in rows)
        rescored = [replace(h, score=h.score + s) for h, s in zip(found, scores, strict=True)]
        return sorted(rescored, key=lambda each: -each.score)

    def log_probability(self, tokens: list[int], heard: Tensor) -> float:
        """Of tokens after the prompt, given the encoder's (frames, dims)."""
        row = torch.tensor(self.prompt + tokens, device=heard.device)
        states = self.decoder(row[None, :-1], encoder_hidden_states=heard[None], use_cache=False)[0]
        logits = states[0, -len(tokens) :] @ self.decoder.embed_tokens.weight.T
        return -float(
            torch.nn.functional.cross_entropy(logits, row[-len(tokens) :], reduction="sum")
        )
