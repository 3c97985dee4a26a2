import itertools
import math

import pytest

from asr.errors import AsrError
from asr.text.lm.arpa import read_arpa
from asr.text.lm.bigram_graph import bigram_graph
from asr.text.lm.estimation import estimate

SENTENCES = [["a", "b", "a"], ["c", "<unk>"], ["a", "a"]]


def best_path(graph, words, node=0):
    scores = [-math.inf if words else graph.finals.get(node, -math.inf)]
    for arc in graph.arcs:
        if arc.source == node and arc.word in (None, *words[:1]):
            rest = words[1:] if arc.word else words
            scores.append(arc.log_probability + best_path(graph, rest, arc.target))
    return max(scores)


@pytest.mark.parametrize("order", [1, 2])
def test_best_paths_score_as_the_model_does(order):
    model = estimate(SENTENCES, order)
    graph = bigram_graph(model)
    for length in range(4):
        for words in itertools.product("abc", repeat=length):
            pairs = itertools.pairwise(["<s>", *words, "</s>"])
            expected = sum(model.log_probability(word, [before]) for before, word in pairs)
            assert best_path(graph, words) == pytest.approx(expected)
    targets = {(arc.word, arc.target) for arc in graph.arcs if arc.word}
    assert sorted(word for word, _ in targets) == ["a", "b", "c"]


def test_size_is_linear():
    assert len(bigram_graph(estimate([list(map(str, range(100)))])).arcs) == 100 + 100 + 101


def test_trigrams_are_refused():
    with pytest.raises(AsrError, match="has 3-grams"):
        bigram_graph(estimate(SENTENCES, 3))


def test_empty_orders_absent_markers_and_forbidden_back_off(tmp_path):
    (tmp_path / "a.lm").write_text(
        "\\data\\\n\\1-grams:\n-1 a -99\n-2 b\n\\2-grams:\n0 a b\n\\3-grams:\n\\end\\\n"
    )
    graph = bigram_graph(read_arpa(tmp_path / "a.lm"))
    assert best_path(graph, "ab") == pytest.approx(math.log(0.1))
    assert best_path(graph, "aa") == -math.inf
