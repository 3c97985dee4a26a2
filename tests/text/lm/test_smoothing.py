import itertools
import math
import random
from collections import Counter
from functools import cache

import pytest

from asr.errors import AsrError, complaints
from asr.text.lm.estimation import estimate
from asr.text.lm.smoothing import SMOOTHINGS


def zipf_text(size, words=300, seed=0):
    rng, weights = random.Random(seed), [1 / rank for rank in range(1, words + 1)]
    vocabulary = [f"w{rank}" for rank in range(words)]
    return [rng.choices(vocabulary, weights, k=rng.randint(1, 8)) for _ in range(size)]


def counted(sentences, n):
    texts = [("<s>", *sentence, "</s>") for sentence in sentences]
    ngrams = (text[i : i + n] for text in texts for i in range(len(text) - n + 1))
    return Counter(ngram for ngram in ngrams if ngram != ("<s>",))


def probability(model, ngram):
    return math.exp(model.log_probability(ngram[-1], ngram[:-1]))


TEXTS = {
    "one word": [["a"]],
    "repeats": [["a", "b"]] * 9,
    "every pair": [list(pair) for pair in itertools.product("ab", repeat=2)],
    "four sentences": zipf_text(4),
    "many": zipf_text(400, words=60),
}


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize(
    ("order", "cutoffs"), [(1, ()), (2, ()), (4, ()), (3, (0, 1)), (4, (0, 3, 0, 1)), (3, (99,))]
)
def test_each_history_sums_to_one_and_bars_no_word(smoothing, text, order, cutoffs):
    model, rng = estimate(TEXTS[text], order, smoothing, cutoffs), random.Random(0)
    seen = [ngram[:-1] for n in range(1, order + 1) for ngram in counted(TEXTS[text], n)]
    unseen = [rng.choices(model.words[2:], k=order - 1) for _ in range(3)]
    for history in [*rng.choices(seen, k=12), *unseen]:
        found = [probability(model, [*history, word]) for word in model.words[1:]]
        assert sum(found) == pytest.approx(1, abs=1e-5)
        assert min(found) > 0


@pytest.mark.parametrize("smoothing", ["kneser_ney", "absolute", "linear"])
def test_estimates_follow_the_textbook(smoothing):
    text = zipf_text(300)
    counts = {n: counted(text, n) for n in (1, 2, 3)}
    if smoothing == "kneser_ney":
        for n in (1, 2):
            contexts = Counter(ngram[1:] for ngram in counts[n + 1])
            counts[n] = {g: c if g[0] == "<s>" else contexts[g] for g, c in counts[n].items()}

    @cache
    def discount(order, count):
        n = Counter(counts[order].values())
        y, k = n[1] / (n[1] + 2 * n[2]), min(count, 3)
        return {
            "kneser_ney": k - (k + 1) * y * n[k + 1] / n[k],
            "absolute": y,
            "linear": count * (n[1] + 1) / (sum(counts[order].values()) + 2),
        }[smoothing]

    @cache
    def expected(ngram):
        if not (n := len(ngram)):
            return 1 / len(counts[1])
        after = {g: c for g, c in counts[n].items() if g[:-1] == ngram[:-1]}
        if not after:
            return expected(ngram[1:])
        own = after[ngram] - discount(n, after[ngram]) if ngram in after else 0
        left = sum(discount(n, count) for count in after.values())
        if smoothing == "kneser_ney" or n == 1:
            return (own + left * expected(ngram[1:])) / sum(after.values())
        unseen = 1 - sum(expected(seen[1:]) for seen in after)
        return (own or left * expected(ngram[1:]) / unseen) / sum(after.values())

    model = estimate(text, 3, smoothing)
    for ngram in counted(text[:8] + zipf_text(8, seed=1), 3):
        if set(ngram) <= set(model.words):
            assert probability(model, ngram) == pytest.approx(expected(ngram), rel=1e-5)


def test_katz_discounts_small_counts_by_good_turing():
    text = zipf_text(2000)
    model, counts = estimate(text, 2, "katz"), counted(text, 2)
    n = Counter(counts.values())
    after = {ngram: count for ngram, count in counts.items() if ngram[0] == "w0"}
    for ngram, r in after.items():
        common = 6 * n[6] / n[1]
        ratio = 1 if r > 5 else ((r + 1) * n[r + 1] / (r * n[r]) - common) / (1 - common)
        assert probability(model, ngram) == pytest.approx(ratio * r / sum(after.values()), 1e-5)


def test_cutoffs_drop_rare_ngrams():
    text = zipf_text(200)
    sizes = [len(level.word_ids) for level in estimate(text, 3, "katz", (0, 1, 2)).levels[1:]]
    assert sizes == [sum(c > n - 1 for c in counted(text, n).values()) for n in (2, 3)]


@pytest.mark.parametrize("options", [{"smoothing": "x"}, {"cutoffs": [-1]}, {"cutoffs": [0] * 3}])
def test_bad_settings_are_refused(options):
    with pytest.raises(AsrError, match=r"smoothing|cut-offs"):
        estimate([["a"]], 2, **options)


@pytest.mark.parametrize(
    ("smoothing", "told"),
    [
        ("kneser_ney", "1-grams, 2-grams, so they have the fixed discounts 0.5, 1 and 1.5"),
        ("katz", "Katz's discounts for its 1-grams, 2-grams, so they have the fixed discount 0.5"),
    ],
)
def test_a_fallback_is_told(smoothing, told):
    with complaints() as notes:
        estimate(TEXTS["repeats"], 2, "witten_bell")
        estimate(zipf_text(300), 3, "kneser_ney")
        assert not notes
        estimate(TEXTS["repeats"], 2, smoothing)
    assert told in notes[0]
