import math

import pytest
import torch

from asr.decoding.base import labels_of
from asr.decoding.hypothesis import spans_along
from asr.hmm import forward_score, viterbi
from asr.hmm.compiler import min_frames
from asr.hmm.graph import compile_sentence
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right


def hmm_set(silence_probability=0.5, max_jump=1):
    lexicon = {"ab": [["a", "b"]], "either": [["a"], ["b"]]}
    sizes = [1, 3, 2]
    table = left_to_right(sizes, max_jump)
    return HmmSet(lexicon, [SILENCE, "a", "b"], sizes, table, silence_probability)


@pytest.mark.parametrize("silence_probability", [0, 0.3, 1])
@pytest.mark.parametrize("max_jump", [1, 2])
def test_the_probabilities_of_all_lengths_sum_to_one(silence_probability, max_jump):
    hmms = hmm_set(silence_probability, max_jump)
    graph = hmms.weighted(compile_sentence(["ab", "ab"], hmms))
    scores = forward_score(torch.zeros(150, 150, 6), torch.arange(150), graph)
    assert float(scores.exp().sum()) == pytest.approx(1, abs=1e-5)
    assert min_frames(["ab", "ab"], hmms) == int((scores > -math.inf).nonzero()[0])


def test_a_path_gives_words_and_phones_with_their_frames():
    hmms = hmm_set()
    graph = hmms.weighted(compile_sentence(["either", "ab"], hmms))
    spoken = torch.tensor([[0, 0, 4, 5, 5, 0, 1, 2, 2, 3, 4, 5]])

    path = viterbi(torch.nn.functional.one_hot(spoken).log(), torch.tensor([12]), graph)
    entered = (own[0, path.arcs[0, :-1]].numpy() for own in (graph.hmm, graph.word))
    words = spans_along(*entered, spoken[0].numpy(), labels_of(hmms))

    assert [(w.label, w.start, w.end) for w in words] == [("either", 2, 5), ("ab", 6, 12)]
    assert [(p.label, p.start, p.end) for p in words[1].parts] == [("a", 6, 10), ("b", 10, 12)]
