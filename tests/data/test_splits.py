from collections import Counter
from pathlib import Path

import pytest

from asr.data.splits import k_fold, leave_out, with_dev
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError


def said(speakers, takes, words=("um", "dois", "três"), root="/a"):
    return [
        Utterance(Path(root, f"{speaker}-{word}-{take}.wav"), word, speaker)
        for speaker in speakers
        for word in words
        for take in range(takes)
    ]


def split(train, fraction=0.1):
    return with_dev(Corpus("c", train, [], []), fraction)


def test_many_speakers_are_held_out_whole():
    corpus = split(said("abcdefghijklmnopqrst", 2))
    assert (len(corpus.train), len(corpus.dev)) == (108, 12)
    assert not {u.speaker for u in corpus.dev} & {u.speaker for u in corpus.train}


def test_few_speakers_give_evenly_of_every_word():
    dev = split(said("abc", 20)).dev
    assert list(Counter((u.speaker, u.text) for u in dev).values()) == [2] * 9


def test_split_depends_on_neither_other_speakers_nor_order_nor_folder():
    among_others = {u.path.name for u in split(said("abc", 7)).dev if u.speaker == "b"}
    alone = {u.path.name for u in split(said("b", 7, root="/moved")[::-1]).dev}
    assert alone == among_others
    assert len(alone) in (2, 3)


@pytest.mark.parametrize("speakers", ["ab", "abcdefghijkl"])
def test_every_word_stays_in_training(speakers):
    train = said(speakers, 2) + [u for s in speakers for u in said(s, 1, [f"only-{s}"])]
    corpus = split(train, 0.9)
    assert corpus.dev
    assert {u.text for u in corpus.train} == {u.text for u in train}


def test_nothing_is_taken_when_nothing_can_or_should_be():
    assert split(said("a", 1), 0.5).dev == []
    assert split(said("abc", 20), 0).dev == []
    corpus = Corpus("c", said("a", 20), said("b", 1), [])
    assert with_dev(corpus) == corpus
    with pytest.raises(AsrError, match="not 10"):
        with_dev(corpus, 10)


def test_leave_out():
    corpus = Corpus("c", said("ab", 3), said("ab", 2), said("ac", 1))
    assert leave_out(corpus, "a") == Corpus("c", said("b", 3), said("b", 2), said("a", 1))
    assert leave_out(corpus, "b").test == said("b", 3) + said("b", 2)
    with pytest.raises(AsrError, match=r"no speaker 'z'.*a, b, c"):
        leave_out(corpus, "z")


def test_leave_out_a_speaker_that_a_config_read_as_a_number():
    assert leave_out(Corpus("c", said(["07", "8"], 1), [], []), 7).test == said(["07"], 1)


def test_folds_test_everything_once_with_each_word_in_each():
    train, dev, test = said("ab", 5), said("c", 1), said("d", 3)
    folds = [k_fold(Corpus("c", train + train[:2], dev, test), 4, k) for k in range(1, 5)]
    assert Counter(u for fold in folds for u in fold.test) == Counter(train + test)
    for fold in folds:
        assert set(fold.train) == set(train + test) - set(fold.test)
        assert fold.dev == dev
        assert sorted(Counter(u.text for u in fold.test).values()) in ([3, 3, 3], [3, 3, 4])
    moved = Corpus("c", said("d", 3, root="/b"), [], said("ab", 5, root="/b")[::-1])
    assert {u.path.name for u in k_fold(moved, 4, 1).test} == {u.path.name for u in folds[0].test}


@pytest.mark.parametrize(("folds", "fold"), [(1, 1), (4, 1), (3, 0), (3, 4)])
def test_impossible_folds_are_refused(folds, fold):
    with pytest.raises(AsrError, match="fold"):
        k_fold(Corpus("c", said("a", 1), [], []), folds, fold)
