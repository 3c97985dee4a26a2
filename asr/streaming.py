"""Recognising sound as it arrives, in bounded memory."""

from collections.abc import Callable

import numpy as np
import soxr
import torch
from numpy import ndarray

from asr.decoding.base import Decoder
from asr.decoding.continuous import OnePass, Search, SentenceDecoder, score_chunks
from asr.decoding.dictation.decoder import Dictation
from asr.errors import AsrError
from asr.features.base import Clip, FrontEnd
from asr.hmm.hmm_set import HmmSet
from asr.media.pauses import Piece, Splitter
from asr.models.base import AcousticModel
from asr.transcript import Transcript

_SENTENCE_PAUSE, _WORD_PAUSE = 0.6, 0.3  # seconds
_UNSETTLED = 0.24  # the last seconds, whose scores still depend on those to come


class Stream:
    """A piece of the sound is recognised whole once it ends, exactly as a file of it would be.

    So the result never depends on how the samples were divided. Only `partial` is approximate.

    Args:
        recognise: a piece's transcript.
        sample_rate: of the samples that will be fed.
        pause: the seconds of quiet that end a sentence. None treats the sound as a file, which is
            cut only if it is long.
    """

    def __init__(
        self,
        recognise: Callable[[Piece], Transcript],
        front_end: FrontEnd,
        decoder: Decoder,
        hmms: HmmSet | None,
        acoustic: AcousticModel | None,
        sample_rate: int | None = None,
        pause: float | None = None,
    ) -> None:
        self._recognise, self._front_end = recognise, front_end
        self._decoder, self._hmms, self._acoustic = decoder, hmms, acoustic
        rate = front_end.sample_rate
        if sample_rate is not None and not 2000 <= sample_rate <= 768_000:
            raise AsrError(f"A sample rate must lie in [2000, 768000] Hz, not {sample_rate}.")
        is_resampled = sample_rate not in (None, rate)
        self._resampler = soxr.ResampleStream(sample_rate, rate, 1) if is_resampled else None
        usual = _SENTENCE_PAUSE if isinstance(decoder, SentenceDecoder) else _WORD_PAUSE
        self._splitter = Splitter(rate, usual if pause is None else pause, live=pause is not None)
        self._search: Search | None = None
        self._searched, self._is_finished = 0, False
        self.sentences: list[Transcript] = []

    def feed(self, samples: ndarray) -> list[Transcript]:
        """Take (samples,) of floats or 16-bit integers, and return the sentences that they end."""
        samples = np.asarray(samples)
        if self._is_finished:
            raise AsrError("This stream has finished. Start another.")
        if samples.ndim != 1 or not (samples.dtype.kind == "f" or samples.dtype == np.int16):
            raise AsrError(
                "A stream takes one channel of floats or 16-bit integers, "
                f"not {samples.dtype} of shape {samples.shape}."
            )
        if not np.isfinite(samples).all():
            raise AsrError("Some samples of the stream are NaN or infinite.")
        samples = samples.astype(np.float32) / (32768 if samples.dtype == np.int16 else 1)
        if self._resampler:
            samples = self._resampler.resample_chunk(samples)
        return self._ended(self._splitter.feed(samples))

    def finish(self) -> Transcript:
        """Recognise what is left, and return all that was said."""
        if self._resampler and not self._is_finished:
            tail = self._resampler.resample_chunk(np.empty(0, np.float32), last=True)
            self._ended(self._splitter.feed(tail))
        self._is_finished = True
        self._ended(self._splitter.rest())
        return Transcript.joined(self.sentences)

    def _ended(self, pieces: list[Piece]) -> list[Transcript]:
        if pieces:
            self._search, self._searched = None, 0
        found = [
            transcript
            for piece in pieces
            if (transcript := self._recognise(piece)).words or piece.is_whole
        ]
        self.sentences += found
        return found

    @property
    @torch.no_grad()
    def partial(self) -> str:
        """The likeliest words so far of the sentence that has not ended. They may yet change."""
        piece, decoder = self._splitter.pending, self._decoder
        clip = Clip(torch.from_numpy(piece.samples), 0.0)
        if len(piece.samples) < self._front_end.width or self._front_end.is_silent(clip):
            return ""
        if not (isinstance(decoder, OnePass | Dictation) and self._hmms and self._acoustic):
            return self._recognise(piece).text
        (frames,) = self._front_end.frames_of([clip])
        self._search = self._search or decoder.start(self._hmms)
        settled = len(frames) - self._front_end.frames_in(_UNSETTLED)
        if settled > self._searched:
            scores = np.concatenate(list(score_chunks(self._acoustic, frames, self._searched)))
            self._search.advance(scores[: settled - self._searched])
            self._searched = settled
        return " ".join(self._hmms.words[word] for word in self._search.so_far())
