"""Tree search, linear search and the compiled graph against every sentence, spelled by hand."""

import itertools
import math
import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
import torch

from asr.decoding.continuous import Language, OnePass
from asr.decoding.dictation.decoder import Dictation, search_lm
from asr.decoding.dictation.favouring import favoured
from asr.decoding.dictation.search_lm import SearchLm
from asr.decoding.spelling import FreeSpelling
from asr.errors import AsrError
from asr.formats.htk.slf import parse_slf
from asr.formats.htk.slf_writing import as_slf
from asr.hmm.ctc import CtcTopology
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.models.gaussian.transformed import Transformed
from asr.models.scoring import Scored
from asr.text.lm.arpa import read_arpa
from asr.text.lm.bigram_graph import bigram_graph
from asr.text.lm.estimation import estimate
from asr.text.word_lists import Entry
from asr.training.search_weights import SentenceLists, error_rate

NAMES, SIZES, FIRST_STATE = [SILENCE, "x", "y", "z"], [1, 1, 2, 1], [0, 1, 2, 4]
FRAMES, UNITS, SCALE, PENALTY = 6, 14, 2.0, -1.5
UNPRUNED = {"beam": math.inf, "lm_scale": SCALE, "word_penalty": PENALTY}


def random_hmms(draw, cross_word, pause):
    spellings = [[draw.choices("xyz", k=length)] for length in (1, 2, 2, 3)]
    spellings[1].append([*spellings[3][0][:2], "z"])
    table = (torch.tensor(left_to_right(SIZES)) + torch.randn(5, 3)).log_softmax(1)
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
    table, best = hmms.log_transitions, -math.inf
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
    decoder, lists = Dictation(SearchLm.of(lm, hmms), **UNPRUNED), SentenceLists(hmms, data)
    grid = [decoder.replace(lm_scale=s, word_penalty=p) for s in (0.5, 4) for p in (-9, 6)]
    for other in grid:
        lists.extend(other, 200)
    rates = [lists.error_rate(other) for other in grid]
    assert rates == pytest.approx([error_rate(other, hmms, data) for other in grid])
    assert len({*rates}) > 1


def test_a_pruned_model_without_suffixes_backs_off_as_arpa_says(tmp_path):
    (tmp_path / "lm.arpa").write_text(
        "\\data\\\nngram 1=6\nngram 2=3\nngram 3=2\n\\1-grams:\n-99 <s> -0.3\n-1 </s>\n"
        "-0.7 a -0.2\n-0.8 b 0.1\n-0.6 c\n-0.9 d -0.4\n\\2-grams:\n-0.2 <s> a -0.1\n-0.5 a a -0.6\n"
        "-1.9 b a\n\\3-grams:\n-0.1 <s> a b\n-0.1 a a </s>\n\\end\\\n"
    )
    lm, hmms = read_arpa(tmp_path / "lm.arpa"), random_hmms(random.Random(1), True, 0)
    decoder = Dictation(SearchLm.of(lm, hmms), **UNPRUNED)
    for scores in 6 * torch.randn(8, FRAMES, UNITS).numpy():
        assert_same(decoder.sentences([scores].copy, hmms), exhaustive(hmms, lm, scores)[:1])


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

    assert acoustic.packed(frames) is not None
    assert lazy.score == pytest.approx(dense.score, abs=0.01)
    assert [(w.label, w.start) for w in lazy.words] == [(w.label, w.start) for w in dense.words]


@pytest.mark.parametrize("pruning", [{"beam": 25.0}, {"max_active": 20}, {"word_beam": 0.05}])
def test_pruning_keeps_a_clear_winner_with_its_times(pruning):
    lexicon = {"".join(w): [[*w]] for n in (2, 3) for w in itertools.product("xyz", repeat=n)}
    hmms, draw = HmmSet(lexicon, NAMES, SIZES, left_to_right(SIZES), 0.9), random.Random(0)
    lm = estimate([[word, *draw.choices([*lexicon], k=30)] for word in [*lexicon] * 3], 3)
    spoken = [0, 0, 1, 2, 3, 0, 0, 4, 2, 2, 3, 1, 0] * 300  # long enough for the arrays to grow
    scores = 20 * np.eye(5, dtype=np.float32)[spoken]

    decoder = Dictation(SearchLm.of(lm, hmms), lm_scale=1.0, **pruning)
    (best,) = decoder(scores, hmms, Scored(scores))

    assert [word.label for word in best.words] == ["xy", "zyx"] * 300
    assert [(word.start, word.end) for word in best.words[:2]] == [(2, 5), (7, 12)]


def case(seed, order=2):
    draw = random.Random(seed)
    torch.manual_seed(seed)
    hmms = random_hmms(draw, cross_word=seed % 2 == 1, pause=0.2 * (seed % 3 == 0))
    return hmms, random_lm(draw, order), 4 * torch.randn(FRAMES, UNITS).numpy()


def paths(lattice, node=0):
    if node == len(lattice.times) - 1:
        yield []
    for link in np.flatnonzero(lattice.links.source == node):
        yield from ([link, *rest] for rest in paths(lattice, lattice.links.target[link]))


def said(lattice, path):
    return tuple(filter(None, lattice.links.word[path]))


def log_probability(lm, words):
    marked = ["<s>", *words, "</s>"]
    return sum(lm.log_probability(marked[i], marked[:i]) for i in range(1, len(marked)))


def lattice_of(seed, kind="tree"):
    hmms, lm, scores = case(seed)
    if kind == "tree":
        decoder = Dictation(SearchLm.of(lm, hmms), lattice=True, **UNPRUNED)
    else:
        decoder = OnePass(Language.of(bigram_graph(lm)), lattice=True, **UNPRUNED)
    return decoder.search([scores[:2], scores[2:]].copy, hmms)[0]


@pytest.mark.parametrize("kind", ["tree", "graph"])
@pytest.mark.parametrize("seed", range(4))
def test_a_lattice_has_the_best_sentence_and_flatters_no_other(seed, kind):
    found, true = lattice_of(seed, kind), {(*w,): s for s, w in exhaustive(*case(seed))}
    lattice, best = found.lattice, defaultdict(lambda: -math.inf)
    for path in paths(lattice):
        best[said(lattice, path)] = max(best[said(lattice, path)], lattice.scores[path].sum())

    assert len(best) > 3
    assert all(score < true[words] + 1e-3 for words, score in best.items())
    assert found.score == pytest.approx(max(true.values()), abs=1e-3)
    listed = lattice.sentences(1000)
    assert {(*words,): score for score, words in listed} == pytest.approx(dict(best))
    assert [s for s, _ in listed] == pytest.approx(sorted(best.values(), reverse=True))
    links = lattice.links.at(np.array(next(lattice.paths())[1]))
    spans = zip(links.word, lattice.times[links.source], lattice.times[links.target], strict=True)
    assert [span for span in spans if span[0]] == [(w.label, w.start, w.end) for w in found.words]


@pytest.mark.parametrize("seed", range(4))
def test_the_tree_gives_the_times_and_fit_that_the_compiled_graph_does(seed):
    tree, graph = lattice_of(seed), lattice_of(seed, "graph")
    assert tree.words == [replace(w, confidence=pytest.approx(w.confidence)) for w in graph.words]
    assert tree.misfit == pytest.approx(graph.misfit)


@pytest.mark.parametrize("seed", range(3))
def test_posteriors_are_shares_of_all_paths(seed):
    lattice = lattice_of(seed).lattice
    shares, every = np.zeros(len(lattice.scores)), [*paths(lattice)]
    weights = np.exp([lattice.scores[path].sum() / SCALE for path in every])
    for path, weight in zip(every, weights, strict=True):
        shares[path] += weight / weights.sum()
    np.testing.assert_allclose(lattice.posteriors, shares, atol=1e-9)
    assert sum(lattice.posterior(word, 2.5) for word in ["", *"abcd"]) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_rescoring_gives_every_path_the_larger_models_probability(seed):
    (hmms, lm, scores), larger = case(seed), random_lm(random.Random(9), 4)
    before = lattice_of(seed).lattice
    decoder = Dictation(SearchLm.of(lm, hmms), lattice=True, **UNPRUNED)
    (found,) = decoder.replace(rescoring=SearchLm.of(larger, hmms)).search([scores].copy, hmms)

    expected = []
    for path in paths(before):
        old, new = (log_probability(model, said(before, path)) for model in (lm, larger))
        assert before.links.language[path].sum() == pytest.approx(old, abs=1e-4)
        expected.append(before.scores[path].sum() + SCALE * (new - old))
    totals = [found.lattice.scores[path].sum() for path in paths(found.lattice)]
    assert sorted(totals) == pytest.approx(sorted(expected), abs=1e-3)
    assert found.score == pytest.approx(max(expected), abs=1e-3)


def test_slf_holds_the_sentences_of_lattices_that_follow_each_other():
    first, second = (lattice_of(seed).lattice for seed in (1, 2))
    graph = parse_slf(as_slf("a clip", first.followed_by([second])), "a.slf")
    for (_, before), (_, after) in zip(first.sentences(3), second.sentences(3), strict=True):
        assert graph.log_probability([*before, *after]) > -math.inf
    assert graph.log_probability(["a"] * (2 * FRAMES + 1)) == -math.inf


@pytest.mark.parametrize("seed", range(4))
def test_a_listed_word_is_searched_as_if_it_were_in_the_model(seed):
    hmms, lm, _ = case(seed, order=1)
    without = hmms.replace(lexicon={word: hmms.lexicon[word] for word in "abc"})
    decoder, _ = favoured(Dictation(SearchLm.of(lm, without), **UNPRUNED), hmms, [Entry("d")])
    decoder.listed.log_probabilities[:] = lm.log_probability("d")
    whole = Dictation(SearchLm.of(lm, hmms), **UNPRUNED)
    for scores in 4 * torch.randn(10, 30, UNITS).numpy():
        (found,), (expected,) = (own.search([scores].copy, hmms) for own in (decoder, whole))
        assert found.score == pytest.approx(expected.score, abs=1e-3)


CTC = CtcTopology({}, ["", "", *"ABCD"], 0, 1)


def spelt(text, doubt=None):
    """Scores in which each letter is clear, but that the `doubt` is nearly as likely as a B."""
    units = [unit for letter in text for unit in (" ABCD".index(letter) + 1, 0)]
    scores = 20 * np.eye(6, dtype=np.float32)[units] - 20
    if doubt:
        scores[scores[:, 3] == 0, CTC.tokens.index(doubt)] = -0.6
    return [np.c_[scores, scores[:, 2:].max(1) - 0.5]].copy


def text_of(decoder, hmms, scores):
    return [word.label for word in decoder.search(scores, hmms)[0].words]


def test_a_ctc_model_favours_listed_words_and_spells_the_others_freely():
    free, entries = FreeSpelling(beam=20.0, lm_scale=0.3), [Entry("Cadca"), Entry("X9 Y", ("dad",))]
    scores = spelt("AC CABCA DAD", doubt="D")
    assert text_of(free, CTC, scores) == ["AC", "CABCA", "DAD"]
    assert text_of(*favoured(free, CTC, entries), scores) == ["AC", "Cadca", "X9", "Y"]
    with pytest.raises(AsrError, match="none of the listed words"):
        favoured(free, CTC, [Entry("xyz")])


def test_known_words_and_phrases_come_as_listed_and_lists_add_up():
    hmms, lm, _ = search_lm(estimate([["ab", "cd", "ad"], ["ad", "ab"]]), CTC)
    decoder, _ = favoured(Dictation(lm, lm_scale=0.3), hmms, [Entry("Ab Cd")])
    decoder, _ = favoured(decoder, hmms, [Entry("aD")])
    assert text_of(decoder, hmms, spelt("AB CD AD AB")) == ["Ab", "Cd", "aD", "ab"]


def test_a_member_of_a_class_has_its_share_of_the_class():
    plain = estimate([["ab", "@x"], ["@x", "ab", "ab"]], 3)
    classes = {"@x": {"cd": math.log(0.25), "da dc": math.log(0.75)}}
    hmms, lm, left_out = search_lm(replace(plain, classes=classes), CTC)
    found = lm.log_probability([hmms.word_index[word] for word in ("da dc", "ab", "cd")])
    expected = log_probability(plain, ["@x", "ab", "@x"]) + math.log(0.25 * 0.75)
    assert (found, left_out) == (pytest.approx(expected, abs=1e-4), [])
    assert text_of(Dictation(lm, lm_scale=0.3), hmms, spelt("AB DA DC")) == ["ab", "da", "dc"]
