import itertools
import math
import random
from collections import Counter

import pytest

from asr.errors import AsrError
from asr.text.grammar.arc_learning import learn_probabilities
from asr.text.grammar.covering import covering_sentences
from asr.text.grammar.jsgf import parse_jsgf
from asr.text.grammar.paths import count_paths, random_sentence
from asr.text.grammar.word_graph import WordArc, WordGraph
from asr.text.grammar.word_pairs import word_loop, word_pairs, word_pairs_of


def random_graph(seed):
    """Has loops, dead ends and parallel arcs. Empty arcs only go forwards."""
    rng = random.Random(seed)
    ends = [(rng.randrange(5), rng.randrange(5)) for _ in range(10)]
    arcs = [
        WordArc(s, t, rng.choice(["a", "b", None][: 2 + (s < t)]), -rng.random()) for s, t in ends
    ]
    return WordGraph([*arcs, WordArc(0, 2, None, -1.0), WordArc(2, 3, "a")], {3: -0.5, 1: -1.0})


def paths(graph, max_words, node=0):
    """Every path's words, probability and moves."""
    if node in graph.finals:
        yield (), math.exp(graph.finals[node]), [(node, "end")]
    for arc in graph.arcs:
        said = (arc.word,) if arc.word else ()
        if arc.source == node and len(said) <= max_words:
            for words, p, moves in paths(graph, max_words - len(said), arc.target):
                yield said + words, p * math.exp(arc.log_probability), [arc[:3], *moves]


@pytest.mark.parametrize("seed", range(15))
def test_sentences_probabilities_and_counts_match_enumeration(seed):
    graph = random_graph(seed)
    expected = Counter()
    for words, probability, _ in paths(graph, 3):
        expected[words] += probability

    assert list(graph.sentences(3)) == sorted(expected)
    assert count_paths(graph, 3) == len(list(paths(graph, 3)))
    for words in itertools.product("ab", repeat=3):
        assert math.exp(graph.log_probability(words)) == pytest.approx(expected[words])


@pytest.mark.parametrize("seed", range(15))
def test_learning_matches_counts_over_enumerated_paths(seed):
    graph = random_graph(seed)
    counts = Counter()
    for sentence in graph.sentences(3):
        parses = [(p, moves) for words, p, moves in paths(graph, 3) if words == sentence]
        for probability, moves in parses:
            for move in moves:
                counts[move] += probability / sum(p for p, _ in parses)

    learned = learn_probabilities(graph, graph.sentences(3), smoothing=1e-12)

    for arc in learned.arcs:
        if total := sum(count for move, count in counts.items() if move[0] == arc.source):
            assert math.exp(arc.log_probability) == pytest.approx(counts[arc[:3]] / total, abs=1e-6)


def test_learning_is_smoothed_and_ignores_other_sentences():
    graph = learn_probabilities(parse_jsgf("public <s> = a | b | c;"), ["a", "a", "b", "x", "ab"])
    assert [math.exp(graph.log_probability(w)) for w in "abc"] == pytest.approx(
        [3 / 6, 2 / 6, 1 / 6]
    )


def test_counts_are_exact_and_loops_need_a_bound():
    assert count_paths(parse_jsgf(f"public <s> = {'(a | b | c) ' * 50};")) == 3**50
    assert count_paths(word_loop("abc"), 50) == sum(3**n for n in range(1, 51))
    with pytest.raises(AsrError, match="maximum number of words"):
        count_paths(word_loop("abc"))


def test_word_loop():
    loop = word_loop(["b", "a", "b"])
    assert loop.words == ["a", "b"]
    assert not loop.accepts([])
    assert loop.log_probability("ab") == pytest.approx(math.log(1 / 2 * 1 / 3 * 1 / 3))


def test_word_pairs_forget_all_but_the_last_word():
    pairs = word_pairs(["axb", "cxd"])
    assert ["".join(s) for s in pairs.sentences(5)] == ["axb", "axd", "cxb", "cxd"]
    assert pairs.log_probability("axd") == pytest.approx(math.log(1 / 4))
    assert word_pairs_of(parse_jsgf("public <s> = a x b | c <NULL> x d;")) == pairs


def test_covering_a_loop_is_economical_and_depends_on_the_seed():
    loop = word_loop("abcdefghij")
    cover = covering_sentences(loop)
    assert len({pair for s in cover for pair in itertools.pairwise(s)}) == 100
    assert sum(map(len, cover)) < 150
    assert cover == covering_sentences(loop) != covering_sentences(loop, seed=1)


def test_random_sentences_follow_the_weights():
    graph, rng = parse_jsgf("public <s> = /3/ a | /1/ b [c];"), random.Random(0)
    drawn = Counter("".join(random_sentence(graph, rng)) for _ in range(2000))
    assert drawn == pytest.approx({"a": 1500, "b": 250, "bc": 250}, abs=60)
