"""Whisper as a recogniser by itself, and as the second pass of another."""

from typing import Any

from torch import Tensor, nn

from asr.decoding.base import Clip, Decoder
from asr.decoding.hypothesis import Hypothesis, share_out
from asr.decoding.language import Language
from asr.decoding.whisper.heard import BEAM, SAMPLE_RATE, WIDTH, Heard
from asr.decoding.whisper.model import Whisper
from asr.decoding.whisper.timing import FRAME
from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.support.stored import Stored


class Samples(FrontEnd):
    """Each frame is its own samples, since Whisper's search chooses how to encode them."""

    block_frames = None

    def __init__(self) -> None:
        super().__init__(SAMPLE_RATE, FRAME, [round(FRAME * SAMPLE_RATE)])

    def analyse(self, waveform: Tensor) -> Tensor:
        return waveform.unfold(0, self.step, self.step)


class WhisperSearch(Decoder):
    """
    Args:
        language: the sentences that it may give. Without one, it transcribes freely.
        code: of the language that is spoken. Without one, it is detected in each clip.
        beam: nats below the best path through a grammar at which others are dropped.
    """

    takes_sentences = True

    def __init__(
        self,
        whisper: Whisper,
        language: Language | None = None,
        code: str | None = None,
        beam: float = BEAM,
        n_best: int = 1,
    ) -> None:
        super().__init__()
        if min(beam, n_best) <= 0:
            raise AsrError(f"beam {beam} and n_best {n_best} must be above 0.")
        whisper.vocabulary.prompt(code)  # said now, and not for each recording
        self.whisper, self.language, self.code = whisper, language, code
        self.beam, self.n_best = beam, n_best

    def networks(self) -> list[nn.Module]:
        return [self.whisper]

    def search_clip(self, clip: Clip, hmms: Any, acoustic: Any) -> list[Hypothesis]:
        samples = clip.samples if len(clip.samples) else clip.frames.flatten().numpy()
        if self.language is None:
            return Heard(self.whisper, samples, self.code, is_exact=True).freely(self.n_best)
        heard = Heard(self.whisper, samples, self.code)
        writing = self.language.writing(self.whisper.vocabulary, heard.language)
        readings = heard.under(writing, self.beam, max(WIDTH, self.n_best))
        found = [reading.hypothesis for reading in readings]
        share_out(found, [reading.evidence.odds for reading in readings])
        return found[: self.n_best]


class WhisperPass(Stored):
    """What a model folder holds of a `SecondPass`.

    Args:
        candidates: how many of the first pass's sentences are ranked, where there is no grammar.
        weight: of Whisper's log probability, beside the usual one.
        only_ranks: any sentences that the first pass gives, sure or not, and keeps its confidences.
    """

    def __init__(
        self,
        whisper: Whisper,
        candidates: int = 20,
        weight: float = 1.0,
        only_ranks: bool = False,
    ) -> None:
        super().__init__()
        self.whisper, self.candidates, self.weight = whisper, candidates, weight
        self.only_ranks = only_ranks
