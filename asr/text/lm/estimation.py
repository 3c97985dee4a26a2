"""Estimating an n-gram model from sentences."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy import ndarray

from asr.errors import AsrError, complain
from asr.text.lm.ngrams import NGrams, Table
from asr.text.lm.numbered import START_ID, NumberedText, numbered
from asr.text.lm.smoothing import SMOOTHINGS, Counts

MAX_ORDER = 9
_NOTHING_LEFT = 1e-9  # of probability, but for rounding


def estimate(
    sentences: Iterable[Sequence[str]] | NumberedText,
    order: int = 2,
    smoothing: str = "witten_bell",
    cutoffs: Sequence[int] = (),
) -> NGrams:
    """A model of the sentences' words. Sentences are lists of words, with or without markers.

    N-grams seen at most `cutoffs[n - 1]` times are left to back-off, unless a longer one that
    stays needs them. The last cut-off holds for higher orders too. Single words always stay.
    """
    check_settings(order, smoothing, cutoffs)
    text = numbered(sentences)
    if not len(text.tokens):
        raise AsrError("Cannot estimate a language model: the text has no words.")
    method, num_words = SMOOTHINGS[smoothing], len(text.words)
    orders = list(_count(text.tokens, num_words, order))
    staying = _staying(orders, cutoffs or [0])
    if method.counts_contexts:
        orders = [*(_contexts(*pair) for pair in pairwise(orders)), orders[-1]]

    tables: list[Table] = []
    probabilities = np.array([1 / (num_words - 1)])  # uniform, but <s> is never predicted
    histories_stay = np.array([True])
    orders_by_way: dict[str, list[str]] = {way: [] for way in method.ways}
    for n, (seen, stays) in enumerate(zip(orders, staying, strict=True), 1):
        way, kept = method.discounted(seen)
        orders_by_way[way].append(f"{n}-grams")
        own, lower = kept * stays, probabilities[seen.suffixes] * stays
        lower[seen.word_ids == START_ID] = 0
        probabilities, backoffs = _completed(seen, own, lower, method.interpolates)
        histories = (np.cumsum(histories_stay) - 1)[seen.histories]
        keys = (histories * num_words + seen.word_ids)[stays]
        with np.errstate(divide="ignore"):
            if tables:
                tables[-1].log_backoffs[:] = np.log(backoffs[histories_stay])
            tables.append(Table(keys, np.log(probabilities[stays]), np.zeros(len(keys))))
        histories_stay = stays
    wanted, *fallbacks = method.ways
    for way in filter(orders_by_way.get, fallbacks):
        complain(
            f"The text is too small or too regular to estimate {wanted} for its "
            f"{', '.join(orders_by_way[way])}, so they have {way}. "
            "Add text, or use witten_bell smoothing, which needs no estimate."
        )
    return NGrams.from_tables(text.words, tables)


def check_settings(order: int, smoothing: str, cutoffs: Sequence[int]) -> None:
    if not 1 <= order <= MAX_ORDER:
        raise AsrError(
            f"A language model's order must be at least 1 and at most {MAX_ORDER}, not {order}."
        )
    if smoothing not in SMOOTHINGS:
        raise AsrError(f"Unknown smoothing {smoothing!r}. Choose from {', '.join(SMOOTHINGS)}.")
    if len(cutoffs) > order or min(cutoffs, default=0) < 0:
        raise AsrError(
            f"A model of order {order} takes up to {order} cut-offs of 0 or more, "
            f"not {list(cutoffs)}."
        )


def _completed(
    seen: Counts, own: ndarray, lower: ndarray, interpolate: bool
) -> tuple[ndarray, ndarray]:
    """Share out what discounting left: (n-grams,) probabilities, (histories,) back-off weights."""
    left = 1 - seen.per_history(own)
    unseen = 1 - seen.per_history(lower)
    # A history that lists every word has nothing to back off to, so it interpolates too.
    mixes = interpolate | (unseen < _NOTHING_LEFT)
    return own + (left * mixes)[seen.histories] * lower, left / np.where(mixes, 1, unseen)


def _staying(orders: list[Counts], cutoffs: Sequence[int]) -> list[ndarray]:
    staying = [seen.counts > cutoffs[min(n, len(cutoffs) - 1)] for n, seen in enumerate(orders)]
    staying[0][:] = True
    for n in range(len(orders) - 1, 1, -1):
        staying[n - 1][orders[n].histories[staying[n]]] = True
        staying[n - 1][orders[n].suffixes[staying[n]]] = True
    return staying


def _contexts(seen: Counts, longer: Counts) -> Counts:
    contexts = np.bincount(longer.suffixes, minlength=len(seen.counts))
    # Nothing comes before an n-gram that opens a sentence, so it keeps its own count.
    return seen._replace(counts=np.where(contexts > 0, contexts, seen.counts))


def _count(tokens: ndarray, num_words: int, order: int) -> Iterator[Counts]:
    counts = np.bincount(tokens[tokens != START_ID], minlength=num_words)
    root = np.zeros(num_words, np.int64)
    yield Counts(counts, np.arange(num_words), root, root, 1)

    # The index of the n-gram that ends at each token, or -1 if its sentence is too short so far.
    ending = tokens.astype(np.int64)
    for _ in range(1, order):
        num_histories = len(counts)
        at = np.flatnonzero((ending[:-1] >= 0) & (tokens[1:] != START_ID)) + 1
        keys, indices, counts = np.unique(
            ending[at - 1] * num_words + tokens[at], return_inverse=True, return_counts=True
        )
        suffixes = np.empty_like(keys)
        suffixes[indices] = ending[at]
        yield Counts(counts, keys % num_words, keys // num_words, suffixes, num_histories)
        ending.fill(-1)
        ending[at] = indices
