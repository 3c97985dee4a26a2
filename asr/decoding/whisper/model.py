"""All of Whisper, as a model folder holds it."""

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.functional import pad

from asr.decoding.whisper.network import TorchSteps, WhisperText
from asr.decoding.whisper.vocabulary import Marks, Vocabulary
from asr.features.base import FrontEnd
from asr.features.pretrained.whisper import WhisperEncoder
from asr.support.stored import Stored


class Whisper(Stored):
    """A `Hearing` in PyTorch.

    Args:
        encoder: with all its layers.
        tokenizer: as the `tokenizers` library writes one.
        padding: (layers, heads, clusters, values) the `summarised` silence behind each clip.
    """

    padding: Tensor | None

    def __init__(
        self,
        encoder: WhisperEncoder,
        text: WhisperText,
        tokenizer: str,
        marks: Marks,
        padding: Tensor | None = None,
    ) -> None:
        super().__init__()
        self.encoder, self.text, self.tokenizer, self.marks = encoder, text, tokenizer, marks
        self.register_buffer("padding", padding)
        self._sharers = WeakKeyDictionary[FrontEnd, bool]()
        self.is_padded = padding is not None
        self.seconds, self.longest = len(encoder.positions) * encoder.hop, text.longest
        self.requires_grad_(False).register_state_dict_post_hook(_in_half_precision)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.tokenizer, self.marks, str(self.encoder.origin["name"]))

    def shares_with(self, front_end: FrontEnd) -> bool:
        if not isinstance(front_end, WhisperEncoder) or front_end.padding is None:
            return False
        if front_end not in self._sharers:
            ours, theirs = ([*own.parameters()] for own in (self.encoder, front_end))
            is_same = len(ours) == len(theirs) and all(map(torch.equal, ours, theirs))
            self._sharers[front_end] = is_same
        return self._sharers[front_end]

    @torch.no_grad()
    def steps(self, samples: ndarray, frames: Any = None, is_exact: bool = False) -> TorchSteps:
        encoder, sound = self.encoder, torch.tensor(samples)
        is_exact |= len(sound) > encoder.most_frames * encoder.step
        if is_exact:
            sound = pad(sound, (0, len(encoder.positions) * encoder.step - len(sound)))
            (frames,) = encoder.encode([encoder.log_mel(sound.to(encoder.filters))], is_whole=True)
        elif len(sound) < encoder.width:
            frames = torch.zeros(1 if self.padding is None else 0, encoder.dims)
        elif frames is None:
            frames = encoder.analyse(sound)
        precision = encoder.autocast(encoder.filters.device)
        with precision:
            keys = self.text.keys_of(frames.to(encoder.filters), None if is_exact else self.padding)
        return TorchSteps(self.text, keys, precision)


def _in_half_precision(whisper: Whisper, state: dict[str, Tensor], prefix: str, _: Any) -> None:
    """Whisper was trained so, and its files are then half the size with nothing lost."""
    for name, weights in whisper.named_parameters():
        if torch.equal(half := weights.half(), weights):
            state[prefix + name] = half
