"""A front end and a stage. From this folder:

asr train features=custom features.module._target_=front_end_and_stage.Mfcc \\
    model=gmm_hmm +model.pauses._target_=front_end_and_stage.expect_pauses run_dir=OUT
asr transcribe --trust front_end_and_stage OUT/model FILE
"""

import torch
from torch import Tensor, nn
from torchaudio.transforms import MFCC, ComputeDeltas


class Mfcc(nn.Module):
    """A frame every 20 ms, scaled to the spread of the training data."""

    def __init__(self, sample_rate: int, count: int = 13) -> None:
        super().__init__()
        framing = {"n_fft": sample_rate // 25, "hop_length": sample_rate // 50, "center": False}
        self.mfcc = MFCC(sample_rate, count, melkwargs=framing | {"n_mels": 23})
        self.deltas = ComputeDeltas(3)
        self.register_buffer("scale", torch.ones(2 * count))

    def fit(self, waveforms: list[Tensor]) -> None:
        self.scale /= torch.cat([self(waveform[None])[0] for waveform in waveforms]).std(0)

    def forward(self, waveforms: Tensor) -> Tensor:
        """(1, samples) to (1, frames, dims)."""
        cepstra = self.mfcc(waveforms / waveforms.abs().max().clamp(min=1e-6))
        return torch.cat([cepstra, self.deltas(cepstra)], 1).mT * self.scale


def expect_pauses(recognizer, run, probability: float = 0.9):
    run.journal.note(f"A pause follows a word with probability {probability}.")
    return recognizer.replace(hmms=recognizer.hmms.replace(silence_probability=probability))
