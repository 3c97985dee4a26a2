"""CTC's graphs against PyTorch's and torchaudio's own CTC."""

import random
import unicodedata
from itertools import groupby

import pytest
import torch
from torch.nn.functional import ctc_loss
from torch.testing import assert_close
from torchaudio.functional import forced_align

from asr.decoding.continuous import forced
from asr.decoding.spelling import FreeSpelling
from asr.errors import AsrError
from asr.hmm import forward_score, viterbi
from asr.hmm.ctc import CtcTopology
from asr.hmm.graph import compile_sentence

TOKENS, DELIMITER, BLANK = ["a", "", "ç", "", "b"], 1, 3
CTC = CtcTopology({}, TOKENS, BLANK, DELIMITER)


def drawn(seed):
    """Words with repeated letters, their graph, and their tokens, also with a last delimiter."""
    draw = random.Random(seed)
    words = ["".join(draw.choices("aaçb", k=draw.randint(1, 3))) for _ in range(draw.randint(1, 3))]
    tokens = [DELIMITER if letter == " " else TOKENS.index(letter) for letter in " ".join(words)]
    hmms = CTC.with_words(words)
    targets = torch.tensor([tokens]), torch.tensor([[*tokens, DELIMITER]])
    return words, hmms, hmms.weighted(compile_sentence(words, hmms)), targets


@pytest.mark.parametrize("seed", range(12))
def test_the_sum_and_its_gradient_are_those_of_ctc_loss(seed):
    _, _, graph, targets = drawn(seed)
    logits = torch.randn(1, 22, len(TOKENS), requires_grad=True)
    ours = forward_score(logits.log_softmax(2), torch.tensor([22]), graph)[0].float()
    scores = logits.log_softmax(2).transpose(0, 1)
    theirs = torch.logaddexp(
        *(-ctc_loss(scores, t, [22], [t.shape[1]], BLANK, "sum") for t in targets)
    )
    assert_close(ours, theirs)
    assert_close(*(torch.autograd.grad(x, logits)[0] for x in (ours, theirs)), atol=1e-4, rtol=0)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_path_and_its_times_are_those_of_forced_align(seed):
    words, hmms, graph, targets = drawn(seed)
    scores = (3 * torch.randn(1, 22, len(TOKENS))).log_softmax(2)
    paths = (forced_align(scores, target, blank=BLANK) for target in targets)
    units, own = max(paths, key=lambda path: path[1].sum())
    assert viterbi(scores, torch.tensor([22]), graph).units.tolist() == units.tolist()

    (found,) = forced(words).search([scores[0].numpy()].copy, hmms)
    runs = [[*run] for _, run in groupby(enumerate(units[0].tolist()), lambda pair: pair[1])]
    letters = [(TOKENS[run[0][1]], run[0][0], run[-1][0] + 1) for run in runs if TOKENS[run[0][1]]]
    assert [(p.label, p.start, p.end) for word in found.words for p in word.parts] == letters
    assert found.score == pytest.approx(own.sum().item(), abs=1e-3)


@pytest.mark.parametrize("n_best", [1, 4])
def test_free_decoding_is_greedy_decoding(n_best):
    for scores in torch.randn(10, 30, len(TOKENS)).log_softmax(2):
        kept = scores.argmax(1).unique_consecutive().tolist()
        expected = "".join(" " if unit == DELIMITER else TOKENS[unit] for unit in kept).split()
        found = FreeSpelling(n_best=n_best).search([scores.numpy()].copy, CTC)
        texts = [tuple(word.label for word in each.words) for each in found]
        assert (list(texts[0]), len({*texts})) == (expected, n_best)


@pytest.mark.parametrize(
    ("letters", "word", "expected"),
    [
        ("AÇÃO", "ação", "AÇÃO"),
        ("ação", unicodedata.normalize("NFD", "AÇÃO"), "ação"),
        ("aco\u0303\u0327", "ação", unicodedata.normalize("NFD", "ação")),
        ("aco", "ação", "acao"),
        ("DI'", "i’d", "I'D"),
        ("да", "Да", "да"),
    ],
)
def test_words_are_spelled_with_the_letters_that_a_model_has(letters, word, expected):
    hmms = CtcTopology({}, ["", "", *letters], 0, 1).with_words([word])
    assert hmms.lexicon[word] == [[*expected]]


def test_a_word_that_cannot_be_spelled_is_named():
    with pytest.raises(AsrError, match="'a7' has '7'"):
        CTC.with_words(["a7"])
