"""Recognising sound as it arrives, in bounded memory."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import soxr
import torch
from numpy.typing import ArrayLike

from asr.data.inputs import check_rate, checked_samples
from asr.data.utterance import Utterance
from asr.decoding.continuous import OnePass, Search, SentenceDecoder, score_chunks
from asr.decoding.dictation.decoder import Dictation
from asr.errors import AsrError, complain
from asr.features.base import Clip
from asr.media.levels import bandwidth
from asr.media.pauses import Piece, Splitter, cut_between_words
from asr.media.voice import is_only_clicks, levelled
from asr.recognition.transcript import Transcript

if TYPE_CHECKING:
    from asr.recognition.recognizer import Recognizer

_NARROW = 0.6  # of the training data's bandwidth; real corpora vary above that
_SENTENCE_PAUSE, _WORD_PAUSE = 0.6, 0.3  # seconds
_UNSETTLED = 0.24  # the last seconds, whose scores still depend on those to come


class Stream:
    """A piece of the sound is recognised whole once it ends, exactly as a file of it would be.

    So the result never depends on how the samples were divided. Only `partial` is approximate.

    Args:
        utterance: gives the sound its name, and the time at which it starts.
        sample_rate: of the samples that will be fed.
        pause: the seconds of quiet that end a sentence. None treats the sound as a file, which is
            cut only if it is long or holds several isolated words.
    """

    def __init__(
        self,
        recognizer: "Recognizer",
        utterance: Utterance,
        sample_rate: int | None = None,
        pause: float | None = None,
    ) -> None:
        if recognizer.front_end.watches:
            raise AsrError("A model that watches the lips takes video files, not streams.")
        self._recognizer, self._utterance = recognizer, utterance
        self._rate = rate = recognizer.sample_rate
        check_rate(sample_rate)
        is_resampled = sample_rate not in (None, rate)
        self._resampler = soxr.ResampleStream(sample_rate, rate, 1) if is_resampled else None
        self._is_live = pause is not None
        self._splitter = Splitter(
            rate, _usual(recognizer) if pause is None else pause, self._is_live
        )
        self._search: Search | None = None
        self._searched, self._is_finished = 0, False
        self.sentences: list[Transcript] = []

    def feed(self, samples: ArrayLike) -> list[Transcript]:
        """Take (samples,) of floats or 16-bit integers, and return the sentences that they end."""
        if self._is_finished:
            raise AsrError("This stream has finished. Start another.")
        if (block := checked_samples(samples, "the stream")).shape[1] != 1:
            raise AsrError(f"A stream takes one channel, not {block.shape[1]}.")
        mono = block[:, 0]
        if self._resampler:
            mono = self._resampler.resample_chunk(mono)
        return self._ended(self._splitter.feed(mono))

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
        found: list[Transcript] = []
        for piece in (part for whole in pieces for part in parts_of(whole, self._recognizer)):
            transcript = self._recognised(piece)
            if transcript.best_guess.words and not (self.sentences or found):
                check_bandwidth(self._recognizer, piece.samples, self._utterance)
            if transcript.words or piece.is_whole:
                found.append(transcript)
            elif not self._is_live and transcript.best_guess is not transcript:
                complain(f"Rejected: {self._span_of(piece)}.")
        self.sentences += found
        return found

    def _span_of(self, piece: Piece) -> Utterance:
        start = self._utterance.start + piece.first / self._rate
        end = self._utterance.end if piece.is_whole else start + len(piece.samples) / self._rate
        return replace(self._utterance, start=start, end=end)

    def _recognised(self, piece: Piece) -> Transcript:
        recognizer, utterance = self._recognizer, self._span_of(piece)
        try:
            return recognizer.heard(
                recognizer.front_end.clip_of(piece.samples, utterance), utterance
            )
        except AsrError:  # too short for any word
            if piece.is_whole:
                raise
            return Transcript([])

    @property
    @torch.no_grad()
    def partial(self) -> str:
        """The likeliest words so far of the sentence that has not ended. They may yet change."""
        piece, model = self._splitter.pending, self._recognizer
        front_end, decoder, hmms, acoustic = (
            model.front_end,
            model.decoder,
            model.hmms,
            model.acoustic,
        )
        clip = Clip(torch.from_numpy(piece.samples), 0.0)
        if len(piece.samples) < front_end.width or front_end.is_silent(clip):
            return ""
        if not (isinstance(decoder, OnePass | Dictation) and hmms and acoustic):
            return self._recognised(piece).text
        (frames,) = front_end.frames_of([clip])
        self._search = self._search or decoder.start(hmms)
        settled = len(frames) - front_end.frames_in(_UNSETTLED)
        if settled > self._searched:
            scores = np.concatenate(list(score_chunks(acoustic, frames, self._searched)))
            self._search.advance(scores[: settled - self._searched])
            self._searched = settled
        return " ".join(hmms.words[word] for word in self._search.so_far())


def parts_of(piece: Piece, recognizer: "Recognizer") -> list[Piece]:
    """What is decoded of it: each isolated word on its own, and nothing far louder than speech."""
    rate, parts = recognizer.sample_rate, [piece]
    if is_only_clicks(piece.samples, rate):
        return []
    if piece.is_whole and not isinstance(recognizer.decoder, SentenceDecoder):
        parts = cut_between_words(piece, rate, _usual(recognizer))
    return [part._replace(samples=levelled(part.samples, rate)) for part in parts]


def check_bandwidth(recognizer: "Recognizer", samples: np.ndarray, utterance: Utterance) -> None:
    usual = recognizer.bandwidth
    if usual and (own := bandwidth(samples, recognizer.sample_rate)) < _NARROW * usual:
        complain(
            f"{utterance.path} has no sound above {own:.0f} Hz, but the model was trained on sound "
            f"up to {usual:.0f} Hz. Expect more errors."
        )


def _usual(recognizer: "Recognizer") -> float:
    """The pause that ends what the decoder takes at once."""
    decoder = recognizer.decoder
    has_phrases = any(" " in phrase for phrase in getattr(decoder, "phrases", ()))
    return _SENTENCE_PAUSE if has_phrases or isinstance(decoder, SentenceDecoder) else _WORD_PAUSE
