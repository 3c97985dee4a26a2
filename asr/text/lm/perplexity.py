"""How well a language model predicts a text."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.text.lm.classes import Members
from asr.text.lm.ngrams import UNKNOWN, NGrams, find
from asr.text.lm.numbered import END_ID, START_ID, NumberedText, numbered


@dataclass(frozen=True)
class Fit:
    sentences: int
    words: int
    out_of_vocabulary: int
    perplexity: float  # over sentence ends and known words; an unknown word is only context

    @property
    def oov_rate(self) -> float:
        """In percent."""
        return 100 * self.out_of_vocabulary / self.words


def measure(model: NGrams, sentences: Iterable[Sequence[str]] | NumberedText) -> Fit:
    """A member of a class counts as one word, even if it is a phrase."""
    text, within_classes = numbered(sentences), 0.0
    if model.classes:
        words = np.array(text.words, object)[text.tokens]
        lines = [
            own.tolist() for own in np.split(words, np.flatnonzero(text.tokens == START_ID)[1:])
        ]
        replaced, shares = zip(*map(Members(model.classes).replaced, lines), strict=True)
        text, within_classes = numbered(replaced), sum(shares)
    unknown = model.ids.get(UNKNOWN, -1)
    ids = np.array([model.ids.get(word, unknown) for word in text.words])[text.tokens]
    starts, is_word = text.tokens == START_ID, text.tokens > END_ID
    known = ids != unknown
    if not (known & is_word).any():
        raise AsrError(
            f"Cannot measure a perplexity: none of the text's {is_word.sum()} words is in the "
            "language model."
        )
    logs = _log_probabilities(model, ids, starts)[known & ~starts]
    entropy = -(logs.sum() + within_classes) / len(logs)
    return Fit(
        sentences=int(starts.sum()),
        words=int(is_word.sum()),
        out_of_vocabulary=int((is_word & ~known).sum()),
        perplexity=math.exp(entropy),
    )


def _log_probabilities(model: NGrams, ids: ndarray, starts: ndarray) -> ndarray:
    """(tokens,) of each given those before it in its sentence. An id of -1 is in no n-gram."""
    ending = ids  # the index of the n-gram that ends at each token, or -1
    logs = model.levels[0].log_probabilities[ids].astype(np.float64)
    for order in range(2, model.order + 1):
        below, level = model.levels[order - 2 : order]
        histories = np.where(starts, -1, np.roll(ending, 1))
        logs[histories >= 0] += below.log_backoffs[histories[histories >= 0]]
        keys = model.histories(order) * len(model.words) + level.word_ids
        ending = find(keys, np.where(ids >= 0, histories * len(model.words) + ids, -1))
        logs[ending >= 0] = level.log_probabilities[ending[ending >= 0]]
    return logs
