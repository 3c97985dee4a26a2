import itertools

import numpy as np
import pytest

from asr.decoding.language import Language
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.text.grammar.reading import parse_grammar

HMMS = HmmSet(
    {w: [[w]] for w in "abcd"}, [SILENCE, *"abcd"], [1] + [2] * 4, left_to_right([1] + [2] * 4)
)
GRAPH = Language.of(parse_grammar("public <s> = a b [c] | c a;")).spotting(HMMS, 0.01)


def scores_of(text, seed=0):
    """Ten frames for each state of a letter, and twenty for a space."""
    states = [[0, 0] if letter == " " else HMMS.states_of(letter) for letter in text]
    units = np.repeat([*itertools.chain(*states)], 10)
    return (10 * np.eye(9)[units] + np.random.default_rng(seed).random((len(units), 9))).astype(
        "f4"
    )


def sentences_in(scores):
    (search := GRAPH.start()).advance(GRAPH.with_filler(scores))
    return GRAPH.complete(search)


@pytest.mark.parametrize("seed", range(5))
def test_planted_sentences_are_found_at_their_frames_among_other_speech(seed):
    random = np.random.default_rng(seed)
    sentences = [str(own) for own in random.choice(["ab", "abc", "ca"], 4)]
    text, expected = "", []
    for sentence in sentences:
        text += random.choice(["d", " d d", "dd ", "d  "])
        expected.append((sentence, 20 * len(text), 20 * len(text + sentence)))
        text += sentence
    found = sentences_in(scores_of(text + "d", seed))
    assert [("".join(own.words), own.start, own.end) for own in found] == expected


def test_the_scale_and_offset_of_scores_make_no_difference():
    scores = scores_of("d ab d")
    assert sentences_in(40 * scores - 300) == sentences_in(scores) != []


def test_trying_frames_on_a_fork_leaves_the_search_as_it_was():
    scores = GRAPH.with_filler(scores_of(" ab  ca "))
    (whole := GRAPH.start()).advance(scores)
    (search := GRAPH.start()).advance(scores[:70])
    assert [(own.words, own.is_complete) for own in GRAPH.along(search.best())] == [
        (["a", "b"], True)
    ]
    search.fork().advance(GRAPH.with_filler(scores_of("cadd")))
    search.advance(scores[70:])
    assert GRAPH.complete(search) == GRAPH.complete(whole) != []


def test_a_grammar_that_allows_no_words_finds_nothing_in_no_frames():
    graph = Language.of(parse_grammar("public <s> = [a];")).spotting(HMMS, 0.01)
    assert graph.so_far(graph.start()) == []


def test_which_sentences_can_go_on():
    assert [GRAPH.can_go_on(words) for words in ("ab", "abc", "ca")] == [True, False, False]
