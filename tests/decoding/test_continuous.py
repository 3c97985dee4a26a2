"""The searches against exhaustive search: every sentence, scored by the dense Viterbi."""

import math
import random

import numpy as np
import pytest
import torch

from asr.decoding.beam_search import BeamSearch
from asr.decoding.continuous import Language, LevelBuilding, OnePass, forced
from asr.decoding.finding import find_words
from asr.hmm import viterbi
from asr.hmm.compiler import compile_dense
from asr.hmm.graph import LabelledGraph, compile_sentence
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.models.neural.hybrid import HybridMlp, window_offsets
from asr.models.neural.mlp import Mlp
from asr.models.scoring import Scored, score_chunks
from asr.text.grammar.word_graph import WordArc, WordGraph

LEXICON = {"a": [["x"]], "b": [["y"], ["x", "x"]], "c": [["y", "x"]]}
FRAMES = 9


def hmm_set():
    table = (torch.tensor(left_to_right([1, 2, 2])) + torch.randn(5, 3)).log_softmax(1)
    return HmmSet(LEXICON, [SILENCE, "x", "y"], [1, 2, 2], table)


def random_words(seed):
    draw = random.Random(seed)
    arcs = [
        WordArc(draw.randrange(4), draw.randrange(4), draw.choice("abc"), -draw.random())
        for _ in range(8)
    ]
    empty = [WordArc(*sorted(draw.sample(range(4), 2)), None, -draw.random()) for _ in range(3)]
    return WordGraph([WordArc(0, 3, "a"), *arcs, *empty], {3: -draw.random(), 1: -draw.random()})


def sentences(words, node=0, room=FRAMES // 2):
    if node in words.finals:
        yield (), words.finals[node]
    for source, target, word, weight in words.arcs:
        if source == node and (room or word is None):
            for rest, total in sentences(words, target, room - (word is not None)):
                yield ((word, *rest) if word else rest), weight + total


def exhaustive(words, hmms, scores, lm_scale, penalty):
    """Every sentence with its score, the best first. The language's scale covers silences."""
    language = {}
    for sentence, weight in sentences(words):
        language[sentence] = max(weight, language.get(sentence, -math.inf))
    found = []
    for sentence, weight in language.items():
        graph = hmms.weighted(compile_sentence(sentence, hmms))
        acoustic = float(viterbi(scores[None], torch.tensor([FRAMES]), graph).score)
        pauses = (lm_scale - 1) * (len(sentence) + 1) * math.log(0.5)
        found.append((acoustic + lm_scale * weight + pauses - penalty * len(sentence), sentence))
    return sorted((pair for pair in found if pair[0] > -math.inf), reverse=True)


def summary(hypotheses):
    return [(pytest.approx(h.score, abs=1e-3), tuple(w.label for w in h.words)) for h in hypotheses]


@pytest.mark.parametrize("seed", range(15))
def test_both_decoders_match_exhaustive_search(seed):
    torch.manual_seed(seed)
    words, hmms, scores = random_words(seed), hmm_set(), 3 * torch.randn(FRAMES, 5)
    expected = exhaustive(words, hmms, scores, lm_scale=2.0, penalty=0.5)
    options = {"beam": math.inf, "lm_scale": 2.0, "word_penalty": 0.5}

    for n_best in (1, 4):
        one_pass = OnePass(Language.of(words), n_best=n_best, **options)(
            scores, hmms, Scored(scores)
        )
        assert summary(one_pass) == expected[:n_best]
    levels = LevelBuilding(Language.of(words), n_best=9, **options)(scores, hmms, Scored(scores))

    by_length = {len(sentence): (score, sentence) for score, sentence in reversed(expected)}
    assert summary(levels) == sorted(by_length.values(), reverse=True)
    assert [(w.start, w.end) for w in levels[0].words] == [
        (w.start, w.end) for w in one_pass[0].words
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_long_search_in_chunks_matches_the_dense_viterbi(seed):
    """It is long enough for dead traces to be dropped several times."""
    words, hmms, scores = random_words(seed), hmm_set(), torch.randn(20_000, 5)
    decoder = OnePass(Language.of(words), lm_scale=1.0)
    graph = LabelledGraph.of(hmms.weighted(compile_dense(words, hmms)))
    dense = viterbi(scores[None].double(), torch.tensor([20_000]), graph)

    search = BeamSearch(decoder.searched(hmms))
    for chunk in np.array_split(scores.numpy(), 7):
        search.advance(chunk)
    path = search.finished()

    assert path.score == pytest.approx(float(dense.score), abs=0.05)
    assert (path.units == dense.units[0].numpy()).mean() > 0.999


@pytest.mark.parametrize("pruning", [{"beam": 12.0}, {"max_active": 8}])
def test_pruning_keeps_a_clear_winner_with_its_times(pruning):
    spoken = torch.tensor([0, 0, 3, 3, 4, 1, 2, 2, 0, 0, 0, 3, 4, 4, 4])
    loop = WordGraph([WordArc(0, 0, word, -1.0) for word in "abc"], {0: 0.0})
    scores = 10.0 * torch.nn.functional.one_hot(spoken)
    (best,) = OnePass(Language.of(loop), lm_scale=1.0, **pruning)(scores, hmm_set(), Scored(scores))
    assert [(w.label, w.start, w.end, w.confidence) for w in best.words] == [
        ("c", 2, 8, 1),
        ("b", 11, 15, 1),
    ]


def test_speech_outside_the_grammar_is_doubted_and_too_little_finds_nothing():
    hmms, scores = hmm_set(), 10.0 * torch.nn.functional.one_hot(torch.tensor([3, 3, 4, 4]), 5)
    wrong, right = (forced([word])(scores, hmms, Scored(scores))[0].words[0] for word in "ab")
    assert (right.label, right.confidence) == ("b", 1)
    assert wrong.confidence < 0.1
    assert forced(["b"])(scores[:1], hmms, Scored(scores[:1])) == []


def test_chunks_give_a_network_its_context():
    network = Mlp(torch.zeros(5, 2), torch.ones(5, 2), 3)
    acoustic, frames = (
        HybridMlp([network], [3], window_offsets(2, 9), torch.zeros(3)),
        torch.randn(6500, 2),
    )
    chunked = np.concatenate(list(score_chunks(acoustic, frames)))
    np.testing.assert_allclose(chunked, acoustic(frames[None])[0].detach(), atol=1e-5)


def test_words_are_found_in_sound_that_stops_inside_a_long_one():
    hmms = hmm_set().replace(lexicon={"b": [["y"]], "long": [["x", "y"] * 40]})
    spoken = torch.tensor([0, 3, 4, 0] + [1, 2, 3, 4] * 5).repeat_interleave(4)
    scores = 10.0 * torch.nn.functional.one_hot(spoken).numpy()
    assert find_words(["b", "long"], scores, hmms, 0.01, 0.1, 25).places.tolist() == [0]
