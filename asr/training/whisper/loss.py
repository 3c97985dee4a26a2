"""What tuning Whisper minimises, and the batches that it is given."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import kl_div, nll_loss
from torch.nn.utils.rnn import pad_sequence

from asr.data.utterance import Utterance
from asr.decoding.whisper.heard import SAMPLE_RATE
from asr.decoding.whisper.model import Whisper
from asr.features.framing import sound_of
from asr.training.neural.adapters import Adapters
from asr.training.whisper.targets import Target, most_samples


class Draws(NamedTuple):
    """A batch holds only numbers, so each rank reads only the sound of its own rows."""

    targets: Tensor  # (batch,) their places in a list
    copies: Tensor  # (batch,) which distorted copy of each is heard; 0 is the recording itself


class RandomDraws:
    """`count` of some targets in each pass. So large a share of them is `distorted`."""

    def __init__(self, targets: range, count: int, batch_size: int, distorted: float) -> None:
        self.targets, self.count = targets, count
        self.batch_size, self.distorted = batch_size, distorted
        self.random = torch.Generator().manual_seed(int(torch.randint(2**31, ())))

    def __len__(self) -> int:
        return -(-self.count // self.batch_size)

    def __iter__(self) -> Iterator[Draws]:
        rounds = range(0, self.count, size := len(self.targets))
        order = torch.cat([torch.randperm(size, generator=self.random) for _ in rounds])
        places = torch.tensor(self.targets)[order[: self.count]]
        copies = torch.randint(1, 2**31, (self.count,), generator=self.random)
        copies *= torch.rand(self.count, generator=self.random) < self.distorted
        yield from map(Draws, places.split(self.batch_size), copies.split(self.batch_size))


def token_scores(
    whisper: Whisper, sounds: Sequence[Tensor], targets: Sequence[Target]
) -> list[Tensor]:
    """For each (samples,) sound, the (tokens, vocabulary) log probabilities at its target's tokens.

    The summaries of silence stand in for the padding to 30 s.
    """
    device, text, found = whisper.encoder.filters.device, whisper.text, []
    frames, lengths = whisper.encoder(
        pad_sequence([*sounds], True), torch.tensor([*map(len, sounds)])
    )
    for own, length, (_, prompt, tokens) in zip(frames, lengths.tolist(), targets, strict=True):
        given = torch.tensor([*prompt, *tokens[:-1]], device=device)
        positions = torch.arange(len(given), device=device)
        sound = text.keys_of(own[:length], whisper.padding)
        scores, _, _ = text(
            given, positions, positions[:, None] >= positions, text.no_keys(sound), sound
        )
        found.append(scores[-len(tokens) :])
    return found


@dataclass(frozen=True)
class AnchoredLoss:
    """Cross-entropy for each token, and the divergence from what the untuned Whisper expects there.

    Attributes:
        anchor: the share of the divergence.
        copy: gives a recording's distorted copy of some number.
    """

    whisper: Whisper
    targets: Sequence[Target]
    anchor: float
    copy: Callable[[Utterance, int], Utterance]

    def __call__(self, adapters: Adapters, batch: Draws, rows: slice) -> Tensor:
        targets = [self.targets[place] for place in batch.targets[rows].tolist()]
        sounds = [*map(self._sound, targets, batch.copies[rows].tolist())]
        with adapters.applied():
            tuned = token_scores(self.whisper, sounds, targets)
        losses = [
            (1 - self.anchor) * nll_loss(scores, torch.tensor(target.tokens, device=scores.device))
            for scores, target in zip(tuned, targets, strict=True)
        ]
        if self.anchor:
            with torch.no_grad():
                untuned = token_scores(self.whisper, sounds, targets)
            losses += [
                self.anchor * kl_div(*pair, reduction="batchmean", log_target=True)
                for pair in zip(tuned, untuned, strict=True)
            ]
        return torch.stack(losses).sum() / len(targets)

    def _sound(self, target: Target, copy: int) -> Tensor:
        utterance = self.copy(target.utterance, copy) if copy else target.utterance
        samples = sound_of(utterance, SAMPLE_RATE)
        if copy and not self.whisper.encoder.width <= len(samples) <= most_samples(self.whisper):
            return self._sound(target, 0)  # another speed has taken it past a limit
        return torch.from_numpy(samples)
