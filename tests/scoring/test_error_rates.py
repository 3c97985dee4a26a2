import dataclasses
import json
import random

import jiwer
import pytest

from asr.errors import AsrError
from asr.scoring.error_rates import Result, align_words, confusions, score


@pytest.mark.parametrize("seed", range(5))
def test_score_matches_jiwer(seed):
    rng = random.Random(seed)
    vocabulary = ["a", "um", "dois", "três"]
    said = [" ".join(rng.choices(vocabulary, k=rng.randint(1, 6))) for _ in range(50)]
    heard = [" ".join(rng.choices(vocabulary, k=rng.randint(0, 6))) for _ in range(50)]

    got = score([Result("x", s, h) for s, h in zip(said, heard, strict=True)])

    expected = jiwer.process_words(said, heard)
    assert got.wer == pytest.approx(100 * expected.wer)
    assert got.substitutions == expected.substitutions
    assert (got.deletions, got.insertions) == (expected.deletions, expected.insertions)


def test_score_is_plain_json():
    got = score([Result("a", "um dois", "um dois"), Result("b", "três quatro", "seis")])
    stored = json.loads(json.dumps(dataclasses.asdict(got), allow_nan=False))
    low, high = stored.pop("interval")
    assert 0 < low < 50 < high <= 100
    assert stored == {
        "wer": 50,
        "words": 4,
        "substitutions": 1,
        "deletions": 1,
        "insertions": 0,
        "utterances": 2,
        "sentence_accuracy": 50,
    }


def test_alignment_ignores_case_composition_and_spacing_but_not_accents():
    assert align_words(" TRE\u0302S\té ", "três e") == [("três", "três"), ("é", "e")]


def test_confusions_count_hits_and_each_kind_of_error():
    results = [Result("x", "a b", "a c"), Result("y", "a b", "a"), Result("z", "", "c")]
    assert confusions(results) == {("a", "a"): 2, ("b", "c"): 1, ("b", None): 1, (None, "c"): 1}


@pytest.mark.parametrize("results", [[], [Result("x", " ", "um")]])
def test_no_reference_words_is_an_error_rather_than_a_perfect_score(results):
    with pytest.raises(AsrError, match="no words"):
        score(results)
