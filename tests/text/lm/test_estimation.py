import itertools
import math
import random

import pytest

from asr.errors import AsrError
from asr.text.lm.estimation import estimate


def witten_bell(sentences, word, history):
    texts = [("<s>", *sentence, "</s>") for sentence in sentences]
    n = len(history)
    after = [t[i] for t in texts for i in range(max(n, 1), len(t)) if t[i - n : i] == history]
    lower = witten_bell(sentences, word, history[1:]) if history else 1 / len(set(after))
    types = len(set(after))
    return (after.count(word) + types * lower) / (len(after) + types) if after else lower


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("size", [1, 30])
def test_estimates_follow_the_definition_and_sum_to_one(order, size):
    rng = random.Random(size)
    sentences = [rng.choices("abc", k=rng.randint(1, 5)) for _ in range(size)]
    model = estimate(iter(sentences), order)
    spoken = sorted({word for sentence in sentences for word in sentence})
    for length in range(order):
        for history in itertools.product(["<s>", *spoken], repeat=length):
            found = {w: math.exp(model.log_probability(w, history)) for w in model.words}
            assert found.pop("<s>") == 0
            assert sum(found.values()) == pytest.approx(1, abs=1e-5)
            expected = {w: witten_bell(sentences, w, history) for w in [*spoken, "</s>"]}
            assert found == pytest.approx(expected, rel=1e-5)


def test_markers_and_empty_sentences_change_nothing():
    model = estimate([["<S>", "a", "</s>"], []])
    assert math.exp(model.log_probability("a", ["<s>"])) == pytest.approx(0.75)
    assert model.log_probability("new", ["a"]) == -math.inf


def test_bad_requests_are_refused():
    with pytest.raises(AsrError, match="no words"):
        estimate([[]])
    with pytest.raises(AsrError, match="at least 1"):
        estimate([["a"]], order=0)
