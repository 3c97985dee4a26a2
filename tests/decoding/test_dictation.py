"""Tree search, linear search and the compiled graph against every sentence, spelled by hand."""

import itertools
import math
import random

import numpy as np
import pytest
import torch

from asr.decoding.continuous import Language, OnePass
from asr.decoding.dictation.active_scores import unscored
from asr.decoding.dictation.decoder import Dictation
from asr.decoding.dictation.search_lm import SearchLm
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.models.base import Scored
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.models.gaussian.transformed import Transformed
from asr.text.lm.arpa import read_arpa
from asr.text.lm.bigram_graph import bigram_graph
from asr.text.lm.estimation import estimate
from asr.training.search_weights import SentenceLists, error_rate

NAMES, SIZES, FIRST_STATE = [SILENCE, "x", "y", "z"], [1, 1, 2, 1], [0, 1, 2, 4]
FRAMES, UNITS, SCALE, PENALTY = 6, 14, 2.0, -1.5
UNPRUNED = {"beam": math.inf, "lm_scale": SCALE, "word_penalty": PENALTY}


def random_hmms(draw, cross_word, pause):
    spellings = [[draw.choices("xyz", k=length)] for length in (1, 2, 2, 3)]
    spellings[1].append([*spellings[3][0][:2], "z"])
    table = (left_to_right(SIZES) + torch.randn(5, 3)).log_softmax(1)
    tying = 1 + 3 * torch.arange(-1, 4).view(5, 1, 1, 1) + torch.randint(3, (5, 4, 4, 4))
    tying[0], tying[4, 0, 0, 0] = 0, UNITS - 1
    options = {"tying": tying, "cross_word": cross_word, "pause_probability": pause}
    return HmmSet(dict(zip("abcd", spellings, strict=True)), NAMES, SIZES, table, 0.3, **options)


def random_lm(draw, order):
    text = [draw.choices("abcd", k=draw.randint(1, 4)) for _ in range(6)]
    return estimate([*text, [*"abcd"]], order)


def chain(hmms, spellings, gaps):
    """The (unit, HMM state) of each state, where a gap is "", "pause" or "silence"."""
    states = [(0, 0)] if gaps[0] else []
    for index, phones in enumerate(spellings):
        joined = [hmms.cross_word and gap != "silence" for gap in gaps[index : index + 2]]
        before = spellings[index - 1][-1] if joined[0] and index else SILENCE
        after = spellings[index + 1][0] if joined[1] and spellings[index + 1 :] else SILENCE
        row = [NAMES.index(name) for name in (before, *phones, after)]
        for place, (left, hmm, right) in enumerate(zip(row, row[1:], row[2:], strict=False)):
            position = (place == 0) + 2 * (place == len(phones) - 1)
            for state in range(FIRST_STATE[hmm], FIRST_STATE[hmm] + SIZES[hmm]):
                states.append((int(hmms.tying[state, left, right, position]), state))
        states += [(0, 0)] if gaps[index + 1] else []
    return states


def best_segmentation(hmms, states, scores):
    table, best = hmms.log_transitions.numpy(), -math.inf
    for cuts in itertools.combinations(range(1, FRAMES), len(states) - 1) if states else []:
        total = 0.0
        for (unit, state), start, end in zip(states, (0, *cuts), (*cuts, FRAMES), strict=True):
            stay = table[state, int(state == 3)]
            total += scores[start:end, unit].sum() + (end - start - 1) * stay
            total += math.log(1 - math.exp(stay))
        best = max(best, total)
    return best


def exhaustive(hmms, lm, scores):
    pause = hmms.pause_probability
    chances = {"": 0.7 - pause, "silence": 0.3} | ({"pause": pause} if pause else {})
    found = {}
    for length in range(FRAMES + 1):
        for words in itertools.product("abcd", repeat=length):
            for spellings in itertools.product(*(hmms.lexicon[word] for word in words)):
                room = FRAMES - sum(SIZES[NAMES.index(p)] for phones in spellings for p in phones)
                for gaps in itertools.product(chances, repeat=length + 1) if room >= 0 else []:
                    if sum(map(bool, gaps)) > room:
                        continue
                    marked = ["<s>", *words, "</s>"]
                    language = sum(math.log(chances[gap]) for gap in gaps) + sum(
                        lm.log_probability(marked[i], marked[:i]) for i in range(1, len(marked))
                    )
                    score = best_segmentation(hmms, chain(hmms, spellings, gaps), scores)
                    score += SCALE * language - PENALTY * length
                    found[words] = max(score, found.get(words, -math.inf))
    return sorted(((s, [*w]) for w, s in found.items() if s > -math.inf), reverse=True)


def assert_same(found, expected):
    assert [s for s, _ in found] == pytest.approx([s for s, _ in expected], abs=1e-3)
    assert found[0][1] == expected[0][1] or expected[0][0] - expected[1][0] < 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_unpruned_searches_match_exhaustive_search(seed):
    draw, order = random.Random(seed), 1 + seed % 4
    torch.manual_seed(seed)
    hmms = random_hmms(draw, cross_word=seed >= 4, pause=0.2 * (seed % 3 == 0))
    lm, scores = random_lm(draw, order), 4 * torch.randn(FRAMES, UNITS).numpy()
    expected = exhaustive(hmms, lm, scores)[:3]

    decoders = [
        Dictation(SearchLm.of(lm, hmms), n_best=3, tree=tree, look_ahead=ahead, **UNPRUNED)
        for tree, ahead in itertools.product([True, False], repeat=2)
    ]
    if order <= 2:
        decoders.append(OnePass(Language.of(bigram_graph(lm)), n_best=3, **UNPRUNED))
    for decoder in decoders:
        assert_same(decoder.sentences(lambda: [scores[:2], scores[2:]], hmms), expected)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_sentence_has_the_models_probability(order):
    draw = random.Random(order)
    hmms, lm = random_hmms(draw, True, 0), random_lm(draw, order)
    for length in range(8):
        marked = ["<s>", *draw.choices("abcd", k=length), "</s>"]
        expected = sum(lm.log_probability(marked[i], marked[:i]) for i in range(1, len(marked)))
        found = SearchLm.of(lm, hmms).log_probability([hmms.word_index[w] for w in marked[1:-1]])
        assert found == pytest.approx(expected, abs=1e-4)


def test_lists_rank_sentences_under_other_weights_as_a_search_would():
    draw = random.Random(0)
    hmms, lm = random_hmms(draw, True, 0), random_lm(draw, 2)
    hmms = hmms.replace(silence_probability=0.0)  # whose weight the lists count as sound
    data = [(("a", "b"), [4 * torch.randn(4, UNITS).numpy()]) for _ in range(20)]
    decoder, lists, rates = (
        Dictation(SearchLm.of(lm, hmms), **UNPRUNED),
        SentenceLists(hmms, data),
        set(),
    )
    lists.extend(decoder, 200)
    for scale, penalty in itertools.product((0.5, 4), (-9, 6)):
        other = decoder.replace(lm_scale=scale, word_penalty=penalty)
        assert lists.error_rate(other) == pytest.approx(error_rate(other, hmms, data))
        rates.add(lists.error_rate(other))
    assert len(rates) > 1


def test_a_pruned_model_without_suffixes_backs_off_as_arpa_says(tmp_path):
    (tmp_path / "lm.arpa").write_text(
        "\\data\\\nngram 1=6\nngram 2=3\nngram 3=2\n\\1-grams:\n-99 <s> -0.3\n-1 </s>\n"
        "-0.7 a -0.2\n-0.8 b 0.1\n-0.6 c\n-0.9 d -0.4\n\\2-grams:\n-0.2 <s> a -0.1\n-0.5 a a -0.6\n"
        "-1.9 b a\n\\3-grams:\n-0.1 <s> a b\n-0.1 a a </s>\n\\end\\\n"
    )
    lm, hmms = read_arpa(tmp_path / "lm.arpa"), random_hmms(random.Random(1), True, 0)
    scores = torch.randn(FRAMES, UNITS).numpy()
    decoder = Dictation(SearchLm.of(lm, hmms), n_best=12, **UNPRUNED)
    assert_same(decoder.sentences(lambda: [scores], hmms), exhaustive(hmms, lm, scores)[:12])


def test_scoring_only_the_active_states_changes_nothing():
    draw = random.Random(0)
    hmms, frames = random_hmms(draw, True, 0), torch.randn(60, 3)
    hmms = hmms.replace(tying=hmms.tying * 31)
    weights = torch.randn(hmms.num_units, 8).index_fill(1, torch.tensor([5]), -math.inf)
    gaussians = Gaussians(
        torch.randn(*weights.shape, 2), torch.rand(*weights.shape, 2) + 0.1, torch.ones(2)
    )
    acoustic = Transformed(GaussianMixtures(gaussians, weights), torch.randn(2, 4))
    decoder = Dictation(SearchLm.of(random_lm(draw, 3), hmms), beam=20.0, lm_scale=1.0)

    (lazy,) = decoder(frames, hmms, acoustic)
    (dense,) = decoder(frames, hmms, Scored(acoustic.scores(frames)))

    assert unscored(acoustic, frames) is not None
    assert lazy.score == pytest.approx(dense.score, abs=0.01)
    assert [(w.label, w.start) for w in lazy.words] == [(w.label, w.start) for w in dense.words]


@pytest.mark.parametrize("pruning", [{"beam": 25.0}, {"max_active": 20}, {"word_beam": 0.05}])
def test_pruning_keeps_a_clear_winner_with_its_times(pruning):
    lexicon = {"".join(w): [[*w]] for n in (2, 3) for w in itertools.product("xyz", repeat=n)}
    hmms, draw = HmmSet(lexicon, NAMES, SIZES, left_to_right(SIZES), 0.9), random.Random(0)
    lm = estimate([[word, *draw.choices([*lexicon], k=30)] for word in [*lexicon] * 3], 3)
    spoken = [0, 0, 1, 2, 3, 0, 0, 4, 2, 2, 3, 1, 0] * 300  # long enough for the arrays to grow
    scores = torch.from_numpy(20 * np.eye(5, dtype=np.float32)[spoken])

    decoder = Dictation(SearchLm.of(lm, hmms), lm_scale=1.0, **pruning)
    (best,) = decoder(scores, hmms, Scored(scores))

    assert [word.label for word in best.words] == ["xy", "zyx"] * 300
    assert [(word.start, word.end) for word in best.words[:2]] == [(2, 5), (7, 12)]
