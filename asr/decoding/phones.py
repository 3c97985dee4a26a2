"""Recognising phones first, and then finding the words that they spell."""

import math
from collections.abc import Sequence

from asr.decoding.base import Decoder
from asr.decoding.continuous import SentenceDecoder, forced
from asr.decoding.converters import DtwConverter, OneStageConverter
from asr.decoding.hypothesis import Hypothesis, Span
from asr.errors import AsrError
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.scoring import Acoustic
from asr.support.parts import Array


def phones_as_words(hmms: HmmSet) -> HmmSet:
    """The same HMMs, each as a word of its own, with context passing between them."""
    if hmms.speller is None:
        raise AsrError("Recognising phones needs a model of phones. Give a language or a lexicon.")
    return hmms.replace(
        lexicon={name: [[name]] for name in hmms.names if name != SILENCE},
        speller=None,
        tying=None if hmms.tying is None else hmms.tying[..., :1],  # as if within a word
        cross_word=True,
        silence_probability=hmms.silence_probability / 5,  # about a word's worth of phones
        pause_probability=0.0,
    )


def spelled(words: Sequence[str], hmms: HmmSet) -> list[str]:
    known = hmms.with_words(words, skip_unknown=True).lexicon
    return [name for word in words for name in known.get(word, [[word]])[0]]


class PhonesToWords(Decoder):
    """
    Args:
        phones: from `phones_as_words`, for `loop` to search.
        converter: without one, the phones are the result.
    """

    takes_sentences, default_threshold = True, 0.3

    def __init__(
        self,
        phones: HmmSet,
        loop: SentenceDecoder,
        converter: DtwConverter | OneStageConverter | None = None,
    ) -> None:
        self.phones, self.loop, self.converter = phones, loop, converter

    def prepare(self, hmms: HmmSet) -> None:
        self.loop.prepare(self.phones)

    def expected(self, words: Sequence[str], hmms: HmmSet) -> Sequence[str]:
        return words if self.converter else spelled(words, hmms)

    def vocabulary(self, hmms: HmmSet) -> None:
        return None

    def __call__(self, frames: Array, hmms: HmmSet, acoustic: Acoustic) -> list[Hypothesis]:
        found = self.loop(frames, self.phones, acoustic)
        if not (found and self.converter):
            return found
        heard = found[0].words
        converted, cost = self.converter.convert([phone.label for phone in heard])
        spans = [word for word in converted if isinstance(word, Span)]
        if not spans:  # a whole sentence was chosen, which says nothing of its words' times
            aligner = forced([*map(str, converted)], self.loop.usual_misfit).replace(beam=math.inf)
            return aligner(frames, hmms, acoustic)
        words = []
        for span in spans:
            parts = heard[span.start : span.end]
            confidence = sum(part.confidence for part in parts) / len(parts)
            words.append(Span(span.label, parts[0].start, parts[-1].end, confidence, parts))
        return [Hypothesis(words, -cost, found[0].misfit)]
