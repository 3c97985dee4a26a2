"""Whisper as a recogniser by itself, and as the second pass of another."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from asr.decoding.base import Clip, Decoder
from asr.decoding.hypothesis import Hypothesis, share_out
from asr.decoding.language import Language
from asr.decoding.whisper.grammar_search import BEAM, WIDTH
from asr.decoding.whisper.guides import Guide, LmGuide, word_guides
from asr.decoding.whisper.heard import SAMPLE_RATE, Heard, Hearing
from asr.decoding.whisper.judging import CLIP_ODDS
from asr.decoding.whisper.noises import is_noise
from asr.decoding.whisper.readings import Reader
from asr.decoding.whisper.stored_lm import StoredNGrams
from asr.errors import AsrError
from asr.media.detector import speech_in
from asr.support.parts import Part


class WhisperSearch(Decoder):
    """
    Args:
        language: the sentences that it may give. Without one, it transcribes freely.
        code: of the language that is spoken. Without one, it is detected in each clip.
        beam: nats below the best path through a grammar at which others are dropped.
        words: the user's, as `Entry` has them, and `lm` the user's model. Both steer free speech.
    """

    takes_sentences = True

    def __init__(
        self,
        whisper: Hearing,
        language: Language | None = None,
        code: str | None = None,
        beam: float = BEAM,
        n_best: int = 1,
        words: Sequence[Sequence[Any]] = (),
        lm: StoredNGrams | None = None,
    ) -> None:
        if min(beam, n_best) <= 0:
            raise AsrError(f"beam {beam} and n_best {n_best} must be above 0.")
        whisper.vocabulary.prompt(code)  # said now, and not for each recording
        self.whisper, self.language, self.code = whisper, language, code
        self.beam, self.n_best, self.words, self.lm = beam, n_best, [*words], lm

    def networks(self) -> list[Any]:
        return [self.whisper]

    @cached_property
    def _guides(self) -> list[Guide]:
        return word_guides(self.words, self.whisper.vocabulary)

    @cached_property
    def _lm_guide(self) -> Callable[[str | None], Guide]:
        assert self.lm is not None
        return cache(partial(LmGuide, self.lm.ngrams, self.whisper.vocabulary))

    def search_clip(self, clip: Clip, hmms: Any, acoustic: Any) -> list[Hypothesis]:
        samples = clip.samples if len(clip.samples) else np.asarray(clip.frames).ravel()
        # A plain transcript of a whole recording is to be the very one that Transformers gives.
        is_exact = clip.is_whole and not (self.language or self.words or self.lm)
        hear = cache(partial(Heard, self.whisper, samples, self.code))
        if self.language is None and is_noise(speech_in(samples, SAMPLE_RATE), hear):
            return [Hypothesis([], 0.0)]
        heard = hear(is_exact=True) if is_exact else hear()
        if self.language is None:
            guides = self._guides + ([self._lm_guide(heard.language)] if self.lm else [])
            return heard.freely(self.n_best, guides)
        writing = self.language.writing(self.whisper.vocabulary, heard.language)
        readings = Reader(heard, writing).best(self.beam, max(WIDTH, self.n_best))
        found = [reading.hypothesis for reading in readings]
        share_out(found, [own.evidence.odds + CLIP_ODDS * clip.is_whole for own in readings])
        return found[: self.n_best]


class WhisperPass(Part):
    """What a model folder holds of a `SecondPass`.

    Args:
        candidates: how many of the first pass's sentences are ranked, if it `only_ranks`.
        weight: of Whisper's log probability, beside the usual one.
        only_ranks: any sentences that the first pass gives, sure or not, and keeps its confidences.
        words: the user's, as `Entry` has them.
        leads: the weights of the first pass's `Leads` in open speech, if not the usual ones.
    """

    def __init__(
        self,
        whisper: Hearing,
        candidates: int = 20,
        weight: float = 1.0,
        only_ranks: bool = False,
        words: Sequence[Sequence[Any]] = (),
        leads: Sequence[float] | None = None,
    ) -> None:
        self.whisper, self.candidates, self.weight = whisper, candidates, weight
        self.only_ranks, self.words, self.leads = only_ranks, [*words], leads and [*leads]

    @cached_property
    def guides(self) -> list[Guide]:
        return word_guides(self.words, self.whisper.vocabulary)
