"""From recognised phones to words, by dynamic programming over a table of phone distances."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice, pairwise, product

import numpy as np
from numpy import ndarray

from asr.decoding.converter_kernels import one_stage, warped_distances
from asr.decoding.hypothesis import Span
from asr.errors import AsrError
from asr.support.parts import Part
from asr.text.pronunciation.phone_distances import Distances, distance_matrix

Pronunciations = Mapping[str, Sequence[Sequence[str]]]

_PAUSES = ("sil", "sp")
_MAX_VARIANTS = 64  # of one sentence's pronunciation


class _Templates:
    """Phone strings laid end to end: number `k` is `bounds[k]:bounds[k + 1]` of `phone_ids`.

    It is one of the pronunciations in `variants[owners[k]]`.
    """

    def __init__(self, variants: Sequence[Sequence[Sequence[str]]], distances: Distances) -> None:
        if not (strings := list(chain(*variants))):
            raise AsrError("A converter from phones to words needs at least one word.")
        ids: dict[str, int] = {}
        self.phone_ids = np.array([ids.setdefault(p, len(ids)) for p in chain(*strings)])
        self.bounds = np.cumsum([0, *map(len, strings)])
        self.owners = np.repeat(np.arange(len(variants)), [len(each) for each in variants])
        self._phones, self._distances = list(ids), distances
        self.costs([])  # a bad table fails now

    def costs(self, heard: Sequence[str]) -> ndarray:
        """(heard phones, phone ids)."""
        return distance_matrix(heard, self._phones, self._distances)


class DtwConverter(Part):
    """Chooses from a closed list of sentences, or of single words.

    Args:
        lexicon: each word's pronunciations.
        distances: rows of heard phone, expected phone and cost; others cost 0 if equal, or 1.
    """

    def __init__(
        self, sentences: Sequence[str], lexicon: Pronunciations, distances: Distances = ()
    ) -> None:
        self.sentences = [sentence for sentence in dict.fromkeys(sentences) if sentence.split()]
        self.lexicon = _plain(lexicon, " ".join(self.sentences).split())
        self.distances = [list(row) for row in distances]
        choices = (product(*map(self.lexicon.__getitem__, s.split())) for s in self.sentences)
        variants = [[list(chain(*c)) for c in islice(each, _MAX_VARIANTS)] for each in choices]
        self._templates = _Templates(variants, self.distances)

    def __call__(self, phones: Sequence[str]) -> list[str]:
        """The words of the nearest sentence, or none if there are only pauses."""
        return self.convert(phones)[0]

    def convert(self, phones: Sequence[str]) -> tuple[list[str], float]:
        """The words, and their distance for each step of the warping path."""
        if not (heard := _spoken(phones)):
            return [], 0.0
        templates = self._templates
        found = warped_distances(templates.costs(heard), templates.phone_ids, templates.bounds)
        return self.sentences[templates.owners[found.argmin()]].split(), float(found.min())


class OneStageConverter(Part):
    """Finds the best string of any of the lexicon's words.

    Args:
        bigrams: (pairs, 3) int64 from `count_bigrams`, for an add-one bigram.
        lm_weight: the cost, in phone distances, of one nat of the bigram.
        distances: as for `DtwConverter`.
    """

    def __init__(
        self,
        lexicon: Pronunciations,
        bigrams: ndarray | None = None,
        lm_weight: float = 1.0,
        distances: Distances = (),
    ) -> None:
        if not 0 <= lm_weight < np.inf:
            raise AsrError(f"The bigram's weight must be 0 or more, not {lm_weight}.")
        self.lexicon, self.lm_weight = _plain(lexicon, lexicon), lm_weight
        self.distances = [list(row) for row in distances]
        self.bigrams = bigrams
        self._words, size = list(self.lexicon), len(self.lexicon)
        self._templates = _Templates(list(self.lexicon.values()), self.distances)

        table = np.empty((0, 3), np.int64) if bigrams is None else bigrams
        if table.shape[1:] != (3,) or (table < 0).any() or (table[:, :2] >= size).any():
            raise AsrError(f"The bigram counts are not those of this lexicon's {size} words.")
        before, after, counts = np.ascontiguousarray(table.T, np.int64)
        # All unseen pairs that start with one word cost the same, so only seen ones are listed.
        unseen = np.log(size + np.bincount(before, counts, size))
        seen = unseen[before] - np.log1p(counts)
        free = seen.min(initial=unseen.min())
        self._bigram = lm_weight * (unseen - free), before, after, lm_weight * (seen - free)

    def __call__(self, phones: Sequence[str]) -> list[Span]:
        """The words, each with its span of indices into `phones`."""
        return self.convert(phones)[0]

    def convert(self, phones: Sequence[str]) -> tuple[list[Span], float]:
        """The words, and the sum of their distances and bigram costs."""
        places = [index for index, phone in enumerate(phones) if phone not in _PAUSES]
        if not places:
            return [], 0.0
        templates = self._templates
        costs = templates.costs(_spoken(phones))
        cost, path = one_stage(
            costs, templates.phone_ids, templates.bounds, templates.owners, *self._bigram
        )
        words = [
            Span(self._words[word], places[first], places[last] + 1)
            for word, first, last in path.tolist()
        ]
        return words, float(cost)


def count_bigrams(sentences: Iterable[Sequence[str]], words: Iterable[str]) -> ndarray:
    """(pairs, 3) of two indices into `words`, such as a lexicon, and the count of that pair."""
    ids = {word: index for index, word in enumerate(words)}
    counts = Counter(
        (ids[a], ids[b]) for s in sentences for a, b in pairwise(s) if a in ids and b in ids
    )
    rows = [(*pair, count) for pair, count in counts.items()]
    return np.array(rows, np.int64).reshape(-1, 3)


def _spoken(phones: Iterable[str]) -> list[str]:
    return [phone for phone in phones if phone not in _PAUSES]


def _plain(lexicon: Pronunciations, words: Iterable[str]) -> dict[str, list[list[str]]]:
    """The entries of `words` as JSON, without pauses."""
    entries = {}
    for word in dict.fromkeys(words):
        if any(isinstance(variant, str) for variant in lexicon.get(word, ())):
            raise TypeError(f"The pronunciations of {word!r} must be lists of phones.")
        entries[word] = list(filter(None, map(_spoken, lexicon.get(word, ()))))
        if not entries[word]:
            raise AsrError(f"The word {word!r} has no pronunciation. Add it to the lexicon.")
    return entries
