"""The front end of a model that is Whisper alone."""

from torch import Tensor

from asr.decoding.whisper.heard import SAMPLE_RATE
from asr.decoding.whisper.timing import FRAME
from asr.features.base import FrontEnd


class Samples(FrontEnd):
    """Each frame is its own samples, since Whisper's search chooses how to encode them."""

    block_frames = None

    def __init__(self) -> None:
        super().__init__(SAMPLE_RATE, FRAME, [round(FRAME * SAMPLE_RATE)])

    def analyse(self, waveform: Tensor) -> Tensor:
        return waveform.unfold(0, self.step, self.step)
